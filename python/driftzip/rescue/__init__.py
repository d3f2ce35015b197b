"""A second decoder, in plain Python, that shares no code with driftzip or llama.cpp.

It follows docs/format.md, and prefers clarity to speed. `frames` reads frames and blocks, with
`headers` and `payloads`. `tokens` finds a block's tokens with rows from a `model` and `mixing`, and
`side` turns them into bytes. `group_context` keeps version 3's `context_model` up to date.
`armour` undoes base64, and `mail` and `search` find it in other text.
"""

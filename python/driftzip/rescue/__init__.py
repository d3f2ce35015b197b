"""A second decoder, in plain Python, that shares no code with driftzip or llama.cpp.

It follows docs/format.md, and prefers clarity to speed. `frames` reads frames and blocks, `tokens`
finds a block's tokens with rows from a `model` and `mixing`, and `side` turns them into bytes.
`armour` undoes base64, and `mail` and `search` find it in other text.
"""

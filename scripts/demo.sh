#!/usr/bin/env bash
# Compresses a short text in one engine setup and decodes it in another.
set -euo pipefail

driftzip=$(realpath "$1")
text=$(realpath "$(dirname "$0")/../tests/texts/ferry.txt")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
other_setup=(--batch 1 --flash-attn on)

echo "Fetching SmolLM2-135M (270 MB, once)..."
if ! "$driftzip" --pull smollm2-135m >/dev/null; then
  echo "Skipping SmolLM2, which cannot be fetched here. Fetching GPT-2 (550 MB, once) instead..."
  "$driftzip" --pull gpt2 >/dev/null
fi
unset DRIFTZIP_MODEL

echo "Compressing in large batches, then decoding token by token with flash attention..."
"$driftzip" "$text" -o "$scratch/race.drz"
"$driftzip" -dc "${other_setup[@]}" "$scratch/race.drz" | cmp - "$text"
echo "The logits differed, and the text came back exactly."
printf '\n%10s %6d bytes' original "$(wc -c <"$text")" gzip "$(gzip -9 <"$text" | wc -c)" \
  xz "$(xz -9e <"$text" | wc -c)" driftzip "$(wc -c <"$scratch/race.drz")"

printf '\n\nThe same trip with plain arithmetic coding, as other LLM compressors use:\n'
"$driftzip" -q --coder arithmetic "$text" -o "$scratch/arithmetic.drz"
if (cd "$scratch" && "$driftzip" -t "${other_setup[@]}" arithmetic.drz 2>&1); then
  echo "It decoded, so these two setups do not drift here."
else
  echo "It fails, as expected."
fi

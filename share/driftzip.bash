# Bash completion for driftzip.

_driftzip() {
  local word=${COMP_WORDS[COMP_CWORD]} choices=
  case ${COMP_WORDS[COMP_CWORD - 1]} in
    --format) choices="1 2 3" ;;
    --coder) choices="race bucket pmatic arithmetic" ;;
    --weights) choices="float native" ;;
    --engine) choices="auto own llama" ;;
    --cpu) choices="sse42 avx2 avx512" ;;
    --flash-attn) choices="on off" ;;
    --cache-type | --precision) choices="f16 f32" ;;
    --model | --pull) choices="smollm2-135m smollm2-360m smollm2-1.7b gpt2 distilgpt2 smollm2 cm none" ;;
    *)
      [[ $word == -* ]] && choices="
        --compress --decompress --uncompress --test --list --explain --probe --models --pull --help
        --long-help --version --stdout --to-stdout --output --output-dir-flat --output-dir-mirror
        --suffix --force --keep --rm --recursive --filelist --files --files0 --pass-through
        --no-pass-through --quiet --verbose --progress --no-progress --json --fast --best --extreme
        --model --format --margin --mismatch --prime --lanes --weights --no-mix --base64 --message
        --lines --check --bare --group --resume --range --recover --flush --threads --single-thread
        --engine --cpu --batch --flash-attn --cache-type --precision --gpu-layers --no-repair
        --repair-budget --max-output --memory --memlimit --memlimit-decompress --coder --buckets
        --bucket-code --seed --no-name --name --no-check --ultra --no-sparse --synchronous
        --exclude-compressed --flush-timeout --long --rsyncable --adapt --stream-size --size-hint"
      ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

# With no match, bash falls back on file names.
complete -o default -F _driftzip driftzip drzcat

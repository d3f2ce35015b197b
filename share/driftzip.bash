# Bash completion for driftzip.

_driftzip() {
  local word=${COMP_WORDS[COMP_CWORD]} choices=
  case ${COMP_WORDS[COMP_CWORD - 1]} in
    --format) choices="1 2" ;;
    --coder) choices="race bucket pmatic arithmetic" ;;
    --weights) choices="float native" ;;
    --engine) choices="auto own llama" ;;
    --cpu) choices="sse42 avx2 avx512" ;;
    --flash-attn) choices="on off" ;;
    --cache-type | --precision) choices="f16 f32" ;;
    --model | --pull) choices="smollm2-135m smollm2-360m smollm2-1.7b gpt2 distilgpt2 smollm2 none" ;;
    *)
      [[ $word == -* ]] && choices="
        --decompress --compress --test --list --stdout --output --force --keep --rm --recursive
        --quiet --verbose --threads --fast --best --model --format --coder --margin --mismatch --weights
        --lanes --no-mix --prime --buckets --bucket-code --seed --engine --cpu --batch --flash-attn
        --cache-type --precision --gpu-layers --no-repair --repair-budget --max-output --base64
        --bare --explain --probe --models --pull --json --help --version
        --uncompress --to-stdout --output-dir-flat --output-dir-mirror --suffix --filelist --files
        --files0 --pass-through --no-pass-through --progress --no-progress --extreme
        --single-thread --memory --memlimit --memlimit-decompress --no-name --name --check
        --no-check --ultra --no-sparse --synchronous --long-help
        --message --lines --group --resume --range --recover --flush"
      ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

# With no match, bash falls back on file names.
complete -o default -F _driftzip driftzip drzcat

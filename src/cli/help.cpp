#include <fmt/core.h>

#include "cli/arguments.hpp"
#include "cli/flags.hpp"

namespace driftzip::cli {

std::string_view help_text() {
  return R"(Examples:
  driftzip notes.txt                    write notes.txt.drz, and keep notes.txt
  driftzip -d notes.txt.drz             restore it, on this machine or another
Usage: driftzip [OPTION]... [FILE]...   no FILE, or -, is stdin; drzcat is -dcf
  -d decompress     -t test             -l list (--json)    -r enter folders
  -c to stdout      -o FILE             -f overwrite        -T N threads
  -k keep (default) --rm verify, delete -q quiet  -v verbose  -1..-9 level (5)
  -S SUFFIX  --filelist FILE  --output-dir-flat DIR  --output-dir-mirror DIR
Stored in the archive:
  --model M         smollm2-135m|360m|1.7b, gpt2, FILE.gguf, hf:ORG/REPO, none
  --margin NATS     drift to tolerate (0.1); or --mismatch FACTOR
  --coder C         race, bucket, pmatic, arithmetic       --format 1|2
  --weights float|native   --lanes N   --no-mix   -D, --prime FILE
  --buckets SPEC    --bucket-code SPEC   --seed N   --group SIZE
This run only:
  --cpu sse42|avx2|avx512  --batch N   --flash-attn on|off   --gpu-layers N
  --cache-type f16|f32     --precision f16|f32   --no-progress
  --no-repair   --repair-budget STEPS   --max-output SIZE   --memory SIZE
  --resume   --flush SECONDS   -d --range START:LENGTH   -d --recover
Other: --message    no frame, for radio links: with --lines, --check BITS
  --base64          write text, or find it in a mail   --bare  3-byte framing
  --explain FILE    cost of each token  --probe    measure drift
  --models          list models         --pull M   fetch one     --version
Exit status: 0 success, 1 failure, 2 wrong usage. Every flag: -H, man driftzip
)";
}

std::string long_help_text() {
  std::string text = "Usage: driftzip [OPTION]... [FILE]...\n";
  for (const Flag& flag : flags()) {
    std::string names = flag.letter != 0 ? fmt::format("-{}, ", flag.letter) : "    ";
    for (const char* const name : flag.names) names += fmt::format("--{}, ", name);
    names.resize(names.size() - 2);
    if (flag.takes == Takes::kValue) names += fmt::format(" {}", flag.value_name);
    if (flag.takes == Takes::kOptionalValue) names += fmt::format("[={}]", flag.value_name);
    if (flag.takes == Takes::kOptionalNumber) names += fmt::format(" [{}]", flag.value_name);
    text += fmt::format("  {}\n        {}\n", names, flag.summary);
  }
  return text + "  -0 ... -9\n        The level; 0 is the default, 5, and one above 9 means 9\n";
}

}  // namespace driftzip::cli

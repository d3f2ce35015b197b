#include "store/presets.hpp"

#include <algorithm>

namespace driftzip {
namespace {

std::vector<HubFile> gpt2_files(const char* repository, const char* commit, const char* weights,
                                const char* config) {
  return {{repository, "model.safetensors", commit, weights},
          {repository, "config.json", commit, config},
          {repository, "vocab.json", commit,
           "196139668be63f3b5d6574427317ae82f612a97c5d1cdaf36ed2256dbf636783"},
          {repository, "merges.txt", commit,
           "1ce1664773c50f3e0cc8842619a93edc4624525b728b188a9e0be33b7726adc5"}};
}

std::vector<HubFile> smollm2_files(const char* repository, const char* commit, const char* weights,
                                   const char* config) {
  return {{repository, "model.safetensors", commit, weights},
          {repository, "config.json", commit, config},
          {repository, "tokenizer.json", commit,
           "9ca9acddb6525a194ec8ac7a87f24fbba7232a9a15ffa1af0c1224fcd888e47c"}};
}

template <class Value>
const Preset* find_by(Value Preset::*field, Value value) {
  const auto all = presets();
  const auto found = std::ranges::find(all, value, field);
  return found == all.end() ? nullptr : &*found;
}

}  // namespace

std::span<const Preset> presets() {
  constexpr const char* kSmolLm2 =
      "b761d9ccdfce67726e41ca2ef30e9dfbcf6a32ca2aaef47df5c049ec362d04cd";
  static const std::vector<Preset> all = {
      {1, "gpt2", "MIT", 549'604'455,
       "b7123880eeaca49783baeeef3ed2d20e7ea5fcece2993c014db3cc7adb82af1f",
       gpt2_files("openai-community/gpt2", "607a30d783dfa663caf39e06633721c8d4cfcd7e",
                  "248dfc3911869ec493c76e65bf2fcf7f615828b0254c12b473182f0f81d3a707",
                  "0daed7749b4f02b8f76240d5444551d7b08712dab4d0adb8239c56ba823bb7b4")},
      {2, "distilgpt2", "Apache-2.0", 354'323'794,
       "9e2590dab0a033beae1d545ec9e043c85e64e9e9be6b232f139c795a372a5ccb",
       gpt2_files("distilbert/distilgpt2", "2290a62682d06624634c1f46a6ad5be0f47f38aa",
                  "e1ff18884359fe8beb795a5f414feb85a6ce3d929ad019c0d958c039d2b94a1b",
                  "4ec5947c1d59fee6212cdf3b0ec1a53eac02092554c5ff0a733488cbd2c64f3a")},
      {3,
       "smollm2",
       "Apache-2.0",
       144'810'464,
       kSmolLm2,
       {{"QuantFactory/SmolLM2-135M-GGUF", "SmolLM2-135M.Q8_0.gguf",
         "d948db3614be18259a175aafd7689a70f1cb4e2f", kSmolLm2}}},
      {4, "smollm2-135m", "Apache-2.0", 271'165'812,
       "24f59e1d5bf2b1487f1e813cafad9e843ff37b739fff1febbc4719d4f795ad9c",
       smollm2_files("HuggingFaceTB/SmolLM2-135M", "93efa2f097d58c2a74874c7e644dbc9b0cee75a2",
                     "80521b40281d6ce74e35c9282c22539e75aa0ac8578892b2a59955ef78d55da1",
                     "1d556eab73b69c7f11f64c557a2f9c6f440bd4c6b89bb2584a6b498c92603843")},
      {5, "smollm2-360m", "Apache-2.0", 725'780'157,
       "45ed319e417783d8afd2e0f90c89f72b40e6ebe20fb5f8406b67b81e681abc5b",
       smollm2_files("HuggingFaceTB/SmolLM2-360M", "f8027fd0eaeea54caa13c31d31b9fdc459c38b49",
                     "7aaff6661428bed033abba9522bec81938678642cca3181fe752b6ca9e1e540f",
                     "34f7801487078de7e434e19162c497e5cc6ff397080e40e8586627cb68a5168a")},
      {6, "smollm2-1.7b", "Apache-2.0", 3'424'883'143,
       "a1b06a116135d266576b67cce43aa9cda3667cddbf8b8b9b2e47d44ce7118dd1",
       smollm2_files("HuggingFaceTB/SmolLM2-1.7B", "effd688a12921b4cc83e3312b6feb579f70f9c71",
                     "1193528982f4ac0c0b707ce36fd7dc03a0ef6f3e1a432deb886dce2e90c300c0",
                     "33397f6af8090f7290f27ce6fb1cd23a95fd0915a5c648dfd10b6002aaf7fc48")}};
  return all;
}

const Preset* find_preset(std::string_view name) { return find_by(&Preset::name, name); }
const Preset* find_preset(int number) { return find_by(&Preset::number, number); }

}  // namespace driftzip

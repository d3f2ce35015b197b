#include "store/footprint.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <numeric>
#include <string>

#include "driftzip/error.hpp"
#include "store/gguf_reader.hpp"

namespace driftzip {
namespace {

/// By preset number, from 1.
constexpr std::array<Footprint, 6> kPresets = {
    {{124'451'328, 252'500'000, 18'432, 50'272},
     {81'924'096, 167'200'000, 9'216, 50'272},
     {134'515'008, 144'900'000, 11'520, 49'152, true},
     {134'515'008, 144'900'000, 11'520, 49'152, true},
     {361'821'120, 386'500'000, 20'480, 49'152, true},
     {1'711'376'384, 1'820'500'000, 98'304, 49'152, true}}};

}  // namespace

std::uint64_t cache_values_per_token(const GgufFile& file) {
  // Where each layer has a count of its own, the largest stands for all.
  const auto count = [&](const char* name, std::uint64_t otherwise) {
    const std::string key = std::string(file.text("general.architecture")) + "." + name;
    const std::vector<std::uint64_t> each = file.numbers(key);
    return each.empty() ? file.number(key).value_or(otherwise) : std::ranges::max(each);
  };
  const std::uint64_t heads = count("attention.head_count", 0);
  const std::uint64_t head_width = heads == 0 ? 0 : count("embedding_length", 0) / heads;
  return count("block_count", 0) * count("attention.head_count_kv", heads) *
         (count("attention.key_length", head_width) + count("attention.value_length", head_width));
}

std::optional<Footprint> footprint_of_preset(int number) {
  if (number < 1 || number > std::ssize(kPresets)) return std::nullopt;
  return kPresets[number - 1];
}

std::optional<Footprint> footprint_of_files(std::span<const std::filesystem::path> files) {
  Footprint footprint;
  for (const std::filesystem::path& path : files) {
    try {
      const GgufFile file(path);
      if (footprint.vocabulary == 0) {  // Only the first part of a split model describes it.
        footprint.cache_values_per_token = cache_values_per_token(file);
        footprint.vocabulary = file.texts("tokenizer.ggml.tokens").size();
      }
      footprint.file_bytes += file.data().size();
      for (const GgufTensor& tensor : file.tensors()) {
        footprint.parameters += std::accumulate(tensor.shape.begin(), tensor.shape.end(),
                                                std::uint64_t{1}, std::multiplies());
      }
    } catch (const Error&) {
      continue;  // Loading the model will say what is wrong with it.
    }
  }
  return footprint.vocabulary > 0 ? std::optional(footprint) : std::nullopt;
}

}  // namespace driftzip

#include "store/convert/expansion.hpp"

#include <fmt/core.h>
#include <ggml.h>

#include <cstring>
#include <deque>
#include <vector>

#include "base/utf8.hpp"
#include "driftzip/error.hpp"
#include "platform/machine.hpp"
#include "store/cache.hpp"
#include "store/convert/gguf_writer.hpp"
#include "store/sha256.hpp"

namespace driftzip {
namespace fs = std::filesystem;
namespace {

/// A tensor whose type the engine knows, and whose bytes all lie in its file.
struct Source {
  std::string_view name;
  std::vector<std::uint64_t> shape;
  ggml_type type;
  std::size_t row_bytes;
  std::string_view bytes;

  [[nodiscard]] std::int64_t columns() const { return static_cast<std::int64_t>(shape[0]); }
  [[nodiscard]] std::size_t rows() const { return bytes.empty() ? 0 : bytes.size() / row_bytes; }
  [[nodiscard]] bool rounds_activations() const {
    return ggml_is_quantized(type) || type == GGML_TYPE_BF16;
  }
  [[nodiscard]] ggml_type expanded_type(ggml_type target) const {
    return ggml_get_type_traits(type)->to_float != nullptr ? target : type;
  }
};

Source checked_source(const GgufFile& file, const GgufTensor& tensor) {
  const auto require = [&](bool holds, std::string_view fault) {
    if (holds) return;
    throw Error(ErrorCode::kEngine, fmt::format("the model {} {}; fetch it again, or give another",
                                                printable(file.path().string()), fault));
  };
  const auto type = static_cast<ggml_type>(std::min<std::uint32_t>(tensor.type, GGML_TYPE_COUNT));
  require(type != GGML_TYPE_COUNT && ggml_blck_size(type) != 0, "has a tensor of an unknown type");
  Source source{tensor.name, tensor.shape, type};
  if (source.shape.empty()) source.shape = {1};
  const auto block = static_cast<std::uint64_t>(ggml_blck_size(type));
  require(source.shape[0] % block == 0, "has a row that ends within a block");

  bool overflow =
      __builtin_mul_overflow(source.shape[0] / block, ggml_type_size(type), &source.row_bytes);
  std::size_t size = source.row_bytes;
  for (const std::uint64_t extent : std::span(source.shape).subspan(1)) {
    overflow = __builtin_mul_overflow(size, extent, &size) || overflow;
  }
  const std::string_view data = file.data();
  require(!overflow && tensor.offset <= data.size() && size <= data.size() - tensor.offset,
          "is cut short");
  require(size > 0, "has an empty tensor");
  source.bytes = data.substr(tensor.offset, size);
  return source;
}

void expand_row(const Source& source, std::size_t row, ggml_type target, std::span<char> out) {
  const char* const in = &source.bytes[row * source.row_bytes];
  if (target == source.type) {
    std::memcpy(out.data(), in, out.size());
    return;
  }
  std::vector<float> values(source.columns());
  ggml_get_type_traits(source.type)->to_float(in, values.data(), source.columns());
  if (target == GGML_TYPE_F32) {
    std::memcpy(out.data(), values.data(), out.size());
  } else {
    ggml_fp32_to_fp16_row(values.data(), reinterpret_cast<ggml_fp16_t*>(out.data()),
                          source.columns());
  }
}

/// Writes one file, however many parts the model has. It rewrites every tensor, where the engine's
/// own quantizer leaves some as they are and cannot be cancelled.
void expand(const GgufFile& first, const std::vector<Source>& sources, ggml_type target,
            const fs::path& out, const Options& options) {
  GgufWriter writer;
  for (const GgufKey& key : first.keys()) {
    const bool outdated = key.name == "general.alignment" || key.name == "general.file_type" ||
                          key.name.starts_with("split.");
    if (!outdated) writer.add_key(key);
  }
  for (const Source& source : sources) {
    const ggml_type type = source.expanded_type(target);
    writer.add_tensor({std::string(source.name), source.shape, type,
                       ggml_row_size(type, source.columns()),
                       [&source, type](std::size_t row, std::span<char> bytes) {
                         expand_row(source, row, type, bytes);
                       }});
  }
  writer.write(out, options);
}

}  // namespace

RunnableFile runnable_file(const fs::path& model, Weights weights, const Options& options) {
  const std::vector<fs::path> parts = gguf_parts(model);
  const std::deque<GgufFile> files(parts.begin(), parts.end());
  require_causal(files.front());
  std::vector<Source> sources;
  for (const GgufFile& file : files) {
    for (const GgufTensor& tensor : file.tensors()) sources.push_back(checked_source(file, tensor));
  }

  const Precision precision = options.setup.precision;
  const ggml_type target = precision == Precision::kF32 ? GGML_TYPE_F32 : GGML_TYPE_F16;
  bool quantized = false;
  bool differs = false;
  std::uint64_t expanded_bytes = 0;
  for (const Source& source : sources) {
    quantized = quantized || source.rounds_activations();
    differs = differs || source.expanded_type(target) != source.type;
    expanded_bytes += source.rows() * ggml_row_size(target, source.columns());
  }
  if (quantized && weights == Weights::kNative) return {model, true};
  if (quantized && weights == Weights::kAuto && expanded_bytes > usable_memory() / 2) {
    warn(options, fmt::format("the model needs {} MB as floats, over half the memory, so it runs "
                              "on less exact kernels; --weights float expands it even so",
                              expanded_bytes / 1'000'000));
    return {model, true};
  }
  if (!quantized && (precision == Precision::kAuto || !differs)) return {model};

  const fs::path path =
      cache_folder() / "expanded" /
      (sha256_of_parts(parts, options).substr(0, 24) + "-" + ggml_type_name(target) + ".gguf");
  ensure_cached(path, "", options, [&](const fs::path& partial) {
    expand(files.front(), sources, target, partial, options);
    return sha256_of_file(partial, options);
  });
  return {path};
}

}  // namespace driftzip

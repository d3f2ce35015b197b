// A GGUF file is a header, then padding, then the tensors' data. The header holds "GGUF", a
// version, two counts, the keys with their typed values, and a name, shape, type and offset for
// each tensor. Numbers are little-endian, and a string or an array starts with its length.
#include "store/gguf_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>

#include "base/utf8.hpp"
#include "driftzip/error.hpp"

namespace driftzip {
namespace fs = std::filesystem;
namespace {

/// The bytes of one value, or 0 if the type has no fixed size.
std::size_t size_of(GgufType type) {
  constexpr std::array<std::size_t, 13> kSizes = {1, 1, 2, 2, 4, 4, 4, 1, 0, 0, 8, 8, 8};
  const auto index = static_cast<std::size_t>(type);
  return index < kSizes.size() ? kSizes[index] : 0;
}

bool is_integer(GgufType type) {
  return size_of(type) != 0 && type != GgufType::kFloat32 && type != GgufType::kFloat64;
}

class Cursor {
 public:
  Cursor(std::string_view bytes, const fs::path& path) : rest_(bytes), path_(path) {}

  void require(bool holds, std::string_view fault) const {
    if (holds) return;
    throw Error(ErrorCode::kEngine,
                fmt::format("the model {} is not a whole GGUF file ({}); give another, or delete "
                            "it if it is cached",
                            printable(path_.string()), fault));
  }

  [[nodiscard]] std::string_view rest() const { return rest_; }

  std::string_view take(std::uint64_t count, std::size_t size = 1) {
    require(count <= rest_.size() / size, "its header is cut short");
    const std::string_view taken = rest_.substr(0, count * size);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  std::uint64_t number(std::size_t size) {
    const std::string_view bytes = take(size);
    std::uint64_t value = 0;
    for (std::size_t i = 0; i < size; ++i) value |= std::uint64_t{bytes[i] & 0xFFU} << (8 * i);
    return value;
  }

  GgufType type() { return static_cast<GgufType>(number(4)); }
  std::string_view text() { return take(number(8)); }

  GgufKey key() {
    GgufKey key{.name = text(), .type = type()};
    const std::string_view start = rest_;
    const bool array = key.type == GgufType::kArray;
    const GgufType element = array ? type() : key.type;
    const std::uint64_t count = array ? number(8) : 1;
    if (element == GgufType::kString) {
      for (std::uint64_t i = 0; i < count; ++i) text();
    } else {
      require(size_of(element) != 0, "a key has an unknown type");
      take(count, size_of(element));
    }
    key.value = start.substr(0, start.size() - rest_.size());
    return key;
  }

  GgufTensor tensor() {
    GgufTensor tensor{.name = text()};
    const std::uint64_t dimensions = number(4);
    require(dimensions <= 4, "a tensor has over four dimensions");
    for (std::uint64_t i = 0; i < dimensions; ++i) tensor.shape.push_back(number(8));
    tensor.type = static_cast<std::uint32_t>(number(4));
    tensor.offset = number(8);
    return tensor;
  }

 private:
  std::string_view rest_;
  const fs::path& path_;
};

}  // namespace

GgufFile::GgufFile(const fs::path& path) : path_(path), file_(path) {
  const std::string_view bytes = file_.bytes();
  Cursor in(bytes, path_);
  in.require(bytes.starts_with("GGUF"), "it starts with other bytes");
  in.take(4);
  const std::uint64_t version = in.number(4);
  in.require(version == 2 || version == 3, "its version is neither 2 nor 3");
  const std::uint64_t tensor_count = in.number(8);
  const std::uint64_t key_count = in.number(8);
  for (std::uint64_t i = 0; i < key_count; ++i) keys_.push_back(in.key());
  for (std::uint64_t i = 0; i < tensor_count; ++i) tensors_.push_back(in.tensor());

  const std::uint64_t alignment = number("general.alignment").value_or(kGgufAlignment);
  in.require(std::has_single_bit(alignment), "its alignment is no power of two");
  const std::uint64_t header = bytes.size() - in.rest().size();
  const std::uint64_t padding = (alignment - header % alignment) % alignment;
  data_ = in.rest().substr(std::min<std::uint64_t>(padding, in.rest().size()));
}

const GgufKey* GgufFile::find(std::string_view key) const {
  const auto found = std::ranges::find(keys_, key, &GgufKey::name);
  return found == keys_.end() ? nullptr : &*found;
}

std::string_view GgufFile::text(std::string_view key) const {
  const GgufKey* const found = find(key);
  if (found == nullptr || found->type != GgufType::kString) return {};
  return Cursor(found->value, path_).text();
}

std::vector<std::string_view> GgufFile::texts(std::string_view key) const {
  const GgufKey* const found = find(key);
  if (found == nullptr || found->type != GgufType::kArray) return {};
  Cursor in(found->value, path_);
  if (in.type() != GgufType::kString) return {};
  std::vector<std::string_view> values(in.number(8));
  for (std::string_view& value : values) value = in.text();
  return values;
}

std::optional<std::uint64_t> GgufFile::number(std::string_view key) const {
  const GgufKey* const found = find(key);
  if (found == nullptr || !is_integer(found->type)) return std::nullopt;
  return Cursor(found->value, path_).number(size_of(found->type));
}

std::vector<std::uint64_t> GgufFile::numbers(std::string_view key) const {
  const GgufKey* const found = find(key);
  if (found == nullptr || found->type != GgufType::kArray) return {};
  Cursor in(found->value, path_);
  const GgufType element = in.type();
  if (!is_integer(element)) return {};
  std::vector<std::uint64_t> values(in.number(8));
  for (std::uint64_t& value : values) value = in.number(size_of(element));
  return values;
}

std::vector<std::string> split_names(const std::string& first) {
  constexpr std::string_view kEnding = "-00001-of-00000.gguf";
  if (first.size() <= kEnding.size()) return {};
  const std::string stem = first.substr(0, first.size() - kEnding.size());
  const std::string digits = first.substr(stem.size() + kEnding.find("00000"), 5);
  if (digits.find_first_not_of("0123456789") != std::string::npos) return {};
  std::vector<std::string> names;
  for (int part = 1, count = std::stoi(digits); part <= count; ++part) {
    names.push_back(fmt::format("{}-{:05}-of-{}.gguf", stem, part, digits));
    if (names.front() != first) return {};
  }
  return names;
}

std::vector<fs::path> gguf_parts(const fs::path& first) {
  const GgufFile file(first);
  const std::uint64_t count = file.number("split.count").value_or(1);
  if (count <= 1) return {first};
  const std::vector<std::string> names = split_names(first.string());
  if (names.size() != count || file.number("split.no") != 0) {
    throw Error(ErrorCode::kMissingModel,
                fmt::format("the model {} is one of {} parts; give the first, under a name that "
                            "ends in -00001-of-{:05}.gguf",
                            printable(first.string()), count, count));
  }
  for (const std::string& name : names) {
    if (std::error_code ignored; fs::is_regular_file(name, ignored)) continue;
    throw Error(ErrorCode::kMissingModel, "the model's part " + printable(name) +
                                              " was not found; put all its parts in one folder");
  }
  return {names.begin(), names.end()};
}

void require_causal(const GgufFile& file) {
  // Encoders and diffusion models. They need no key to say that they are not causal.
  constexpr auto kNotCausal = std::to_array<std::string_view>(
      {"bert", "clip", "dream", "eurobert", "gemma-embedding", "jina-bert-v2", "jina-bert-v3",
       "llada", "llada-moe", "llama-embed", "modern-bert", "neo-bert", "nomic-bert",
       "nomic-bert-moe", "rnd1", "t5", "t5encoder", "wavtokenizer-dec"});
  const std::string architecture(file.text("general.architecture"));
  if (std::ranges::count(kNotCausal, architecture) == 0 &&
      file.number(architecture + ".attention.causal") != 0) {
    return;
  }
  throw Error(ErrorCode::kEngine,
              fmt::format("the model {} (architecture {}) is not causal, so nothing could decode "
                          "its archives; give a model that predicts the next token of a text",
                          printable(file.path().string()), printable(architecture)));
}

}  // namespace driftzip

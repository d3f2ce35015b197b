// Reads a GGUF file's keys and its table of tensors. What an archive means rests on those keys, so
// they are read here and not by the engine.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "platform/files.hpp"

namespace driftzip {

/// The types of values, by their numbers in a file.
enum class GgufType : std::uint32_t {
  kUint8,
  kInt8,
  kUint16,
  kInt16,
  kUint32,
  kInt32,
  kFloat32,
  kBool,
  kString,
  kArray,
  kUint64,
  kInt64,
  kFloat64
};

/// The values of the key "tokenizer.ggml.token_type".
enum class TokenType : std::uint32_t {
  kNormal = 1,
  kUnknown,
  kControl,
  kUserDefined,
  kUnused,
  kByte
};

inline constexpr std::size_t kGgufAlignment = 32;

struct GgufKey {
  std::string_view name;
  GgufType type;
  std::string_view value;  ///< As it stands in the file.
};

struct GgufTensor {
  std::string_view name;
  std::vector<std::uint64_t> shape;  ///< The length of a row comes first.
  std::uint32_t type = 0;            ///< ggml's number for it.
  std::uint64_t offset = 0;          ///< Into `GgufFile::data()`. Not checked.
};

/// All that it returns borrows from the mapped file.
class GgufFile {
 public:
  /// Throws kEngine if the file does not start with a whole GGUF header.
  explicit GgufFile(const std::filesystem::path& path);

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] const std::vector<GgufKey>& keys() const { return keys_; }
  [[nodiscard]] const std::vector<GgufTensor>& tensors() const { return tensors_; }
  [[nodiscard]] std::string_view data() const { return data_; }

  // A key that is absent, or of another kind, gives an empty result.
  [[nodiscard]] std::string_view text(std::string_view key) const;
  [[nodiscard]] std::vector<std::string_view> texts(std::string_view key) const;
  /// An integer of any width or a truth value, taken as unsigned.
  [[nodiscard]] std::optional<std::uint64_t> number(std::string_view key) const;
  [[nodiscard]] std::vector<std::uint64_t> numbers(std::string_view key) const;

 private:
  [[nodiscard]] const GgufKey* find(std::string_view key) const;

  std::filesystem::path path_;
  MappedFile file_;
  std::vector<GgufKey> keys_;
  std::vector<GgufTensor> tensors_;
  std::string_view data_;
};

/// The names of all parts, in order, if `first` ends like "-00001-of-00003.gguf". Otherwise, empty.
std::vector<std::string> split_names(const std::string& first);

/// The files of the model that starts with `first`: more than one if it is split.
/// Throws kMissingModel if `first` is a later part or a part is missing.
std::vector<std::filesystem::path> gguf_parts(const std::filesystem::path& first);

/// Throws kEngine, naming the architecture, if a token's logits may depend on the tokens after it.
/// Such a model would compress, but no decoder could follow it.
void require_causal(const GgufFile& file);

}  // namespace driftzip

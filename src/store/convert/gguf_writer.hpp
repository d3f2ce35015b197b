// Writes GGUF files, for conversion and expansion alike. Presets pin the hash of what it writes, so
// the same calls must always give the same bytes.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "driftzip/options.hpp"
#include "store/gguf_reader.hpp"

namespace driftzip {

/// Keys and tensors go to the file in the order in which they were added.
class GgufWriter {
 public:
  struct Tensor {
    std::string name;
    std::vector<std::uint64_t> shape;  ///< The length of a row comes first.
    std::uint32_t type = 0;            ///< ggml's number for it.
    std::size_t row_bytes = 0;
    /// Fills one row. Rows are made as they are written, so that no tensor is held in memory.
    std::function<void(std::size_t row, std::span<char> out)> make_row;
  };

  void add_key(const GgufKey& key);
  void add_text(std::string_view key, std::string_view text);
  void add_number(std::string_view key, std::uint32_t number);
  void add_float(std::string_view key, float number);
  void add_flag(std::string_view key, bool flag);
  void add_texts(std::string_view key, std::span<const std::string> texts);
  void add_floats(std::string_view key, std::span<const float> numbers);
  void add_token_types(std::string_view key, std::span<const TokenType> types);
  void add_tensor(Tensor tensor);

  /// Reports its progress. Throws kIo or kCancelled.
  void write(const std::filesystem::path& path, const Options& options) const;

 private:
  [[nodiscard]] std::string header() const;

  std::string keys_;
  std::size_t key_count_ = 0;
  std::vector<Tensor> tensors_;
};

}  // namespace driftzip

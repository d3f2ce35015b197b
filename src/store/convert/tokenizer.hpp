#pragma once

#include <cstddef>
#include <filesystem>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "store/convert/gguf_writer.hpp"

namespace driftzip {

/// Throws kEngine, naming the file, unless it holds a JSON object.
nlohmann::json read_json(const std::filesystem::path& path);

/// A checkpoint's byte-pair tokenizer, as a GGUF file describes it.
class TokenizerKeys {
 public:
  /// Reads tokenizer.json, or vocab.json and merges.txt, for a model with `size` tokens.
  /// Throws kEngine for any other kind of tokenizer.
  TokenizerKeys(std::span<const std::filesystem::path> files, const nlohmann::json& config,
                std::size_t size);

  [[nodiscard]] std::size_t size() const { return tokens_.size(); }

  /// The token of byte 0xC0. Text never holds it, so a model gives it no probability to speak of.
  [[nodiscard]] std::optional<std::size_t> unlikely_token() const;

  /// Adds tokens without a piece, up to `size`.
  void pad(std::size_t size);

  void write(GgufWriter& writer) const;

 private:
  void read_vocabulary(const nlohmann::json& vocabulary);
  void read_tokenizer_json(const nlohmann::json& tokenizer);
  void read_merges_txt(const std::filesystem::path& path);
  void mark_sentencepiece_types(const nlohmann::json& model);
  [[nodiscard]] std::vector<float> scores() const;

  std::vector<std::string> tokens_;
  std::vector<TokenType> types_;
  std::vector<std::string> merges_;  ///< The two halves, joined by a space.
  std::optional<std::uint32_t> first_token_;
  std::optional<std::uint32_t> last_token_;
  std::string splitter_ = "gpt-2";  ///< The engine's name for the way that text is cut into words.
  bool sentencepiece_ = false;
  bool adds_space_ = false;
};

}  // namespace driftzip

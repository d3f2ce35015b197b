#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string_view>
#include <vector>

#include "driftzip/options.hpp"
#include "model/vocabulary.hpp"

struct llama_model;

namespace driftzip {

/// A GGUF model, mapped into memory. Any number of threads may share one.
class LanguageModel {
 public:
  /// Throws kEngine if the file is not a model that predicts the next token.
  LanguageModel(const std::filesystem::path& file, const Setup& setup);

  [[nodiscard]] const Vocabulary& vocabulary() const { return vocabulary_; }

  /// Tokens that spell exactly `text`, which holds none of the vocabulary's missing bytes.
  [[nodiscard]] std::vector<Token> tokenize(std::string_view text) const;

  /// The token that opens every window.
  [[nodiscard]] Token start_token() const;

  /// Whether the engine can forget the last tokens of a context. A recurrent or hybrid model
  /// cannot, and must read its whole context again.
  [[nodiscard]] bool can_rewind() const;

  /// The longest context that it was trained on.
  [[nodiscard]] int trained_context() const;
  [[nodiscard]] std::uint64_t parameters() const;
  /// Values that the attention cache holds for each token.
  [[nodiscard]] std::uint64_t cache_values_per_token() const;

  [[nodiscard]] llama_model* handle() const { return model_.get(); }

 private:
  std::unique_ptr<llama_model, void (*)(llama_model*)> model_;
  Vocabulary vocabulary_;
};

}  // namespace driftzip

#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <mutex>
#include <string_view>
#include <vector>

#include "driftzip/options.hpp"
#include "engine/token_rules.hpp"
#include "engine/vocabulary.hpp"

struct llama_model;

namespace driftzip {

struct ModelWeights;

/// A GGUF model, mapped into memory. Any number of threads may share one.
class LanguageModel {
 public:
  /// Throws kEngine if the file is not a model that predicts the next token. With `own_pass`, which
  /// needs `has_own_forward_pass`, llama.cpp loads only the vocabulary, and only to tokenize.
  LanguageModel(const std::filesystem::path& file, const Setup& setup, bool own_pass = false);
  ~LanguageModel();
  LanguageModel(const LanguageModel&) = delete;
  LanguageModel& operator=(const LanguageModel&) = delete;

  /// The same under all rules. Unlike `vocabulary`, it builds nothing.
  [[nodiscard]] std::size_t vocabulary_size() const;

  /// Built when first asked for.
  [[nodiscard]] const Vocabulary& vocabulary(TokenRules rules) const;

  /// Tokens that spell exactly `text`, which holds none of the vocabulary's missing bytes.
  [[nodiscard]] std::vector<Token> tokenize(std::string_view text, TokenRules rules) const;

  /// The token that opens every window.
  [[nodiscard]] Token start_token(TokenRules rules) const;

  /// Whether the engine can forget the last tokens of a context. A recurrent or hybrid model
  /// cannot, and must read its whole context again.
  [[nodiscard]] bool can_rewind() const;

  /// The longest context that it was trained on.
  [[nodiscard]] int trained_context() const;
  [[nodiscard]] std::uint64_t parameters() const;
  /// Values that the attention cache holds for each token.
  [[nodiscard]] std::uint64_t cache_values_per_token() const { return cache_values_per_token_; }

  [[nodiscard]] llama_model* handle() const;
  /// Null unless driftzip's own forward pass runs the model.
  [[nodiscard]] const ModelWeights* own_weights() const { return own_weights_.get(); }

 private:
  struct Tokens {
    std::once_flag built;
    std::unique_ptr<const Vocabulary> vocabulary;
    Token start = 0;
  };

  const Tokens& tokens(TokenRules rules) const;

  std::shared_ptr<const GgufFile> file_;
  Setup setup_;
  std::uint64_t cache_values_per_token_ = 0;
  mutable std::once_flag loaded_;
  mutable std::unique_ptr<llama_model, void (*)(llama_model*)> model_;
  std::shared_ptr<const ModelWeights> own_weights_;
  mutable std::array<Tokens, 2> tokens_;  ///< By their rules.
};

}  // namespace driftzip

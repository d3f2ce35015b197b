// What kind of text a group holds, as far as that decides whether routing pays.
#pragma once

#include <cstddef>
#include <cstdint>

#include "cm/analysis.hpp"
#include "cm/word_costs.hpp"

namespace driftzip {

/// Counts over the latest blocks, so that a small block is judged together with those before it.
class TextKind {
 public:
  /// `text_bytes` is how much of the block is text.
  void add(const cm::Analysis& analysis, std::size_t text_bytes);

  /// Logs, tables and records: few words are new, and the context model knows the rest better than
  /// the language model does. False until it has had enough text to learn from.
  [[nodiscard]] bool is_mostly_predictable() const;
  /// Source code has few new words too, but the language model knows its syntax far better.
  [[nodiscard]] bool is_source_code() const;
  [[nodiscard]] cm::Texture texture() const;

 private:
  void count_words(const cm::Analysis& analysis, std::size_t text_bytes);
  void count_lines(const cm::Analysis& analysis);

  std::uint64_t all_bytes_ = 0;
  // These fade out as more text comes. The first three are bytes that were not copied.
  std::uint64_t text_ = 0;
  std::uint64_t in_new_words_ = 0;
  std::uint64_t digits_ = 0;
  std::uint64_t lines_ = 0;
  std::uint64_t code_lines_ = 0;
};

}  // namespace driftzip

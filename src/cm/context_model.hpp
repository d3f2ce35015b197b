// A byte-wise context-mixing model, all in integers. docs/context-model.md specifies it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "cm/analysis.hpp"
#include "cm/strength.hpp"

namespace driftzip::cm {

class Predictor;

/// Learns from the blocks of a group, one at a time. After `analyse`, `learn` or `decode`, its
/// state depends only on the blocks' bytes. So the encoder can analyse a block once, and then
/// choose between any spans, and the language model for all of it.
class ContextModel {
 public:
  /// The caller ends a group before its history passes this.
  static constexpr std::size_t kMaxHistory = std::size_t{1} << 30;

  explicit ContextModel(Strength strength);
  ContextModel(ContextModel&&) noexcept;
  ContextModel& operator=(ContextModel&&) noexcept;
  ~ContextModel();

  /// Learns a block, and records what `encode` and the choice of spans need.
  [[nodiscard]] Analysis analyse(std::string_view block);
  /// Learns a block that was coded in another way, or a priming text.
  void learn(std::string_view block);
  /// Only lets later blocks copy from this one, which is hundreds of times as fast as learning it.
  /// Both sides must agree on which blocks are skipped.
  void skip(std::string_view block);

  /// Gives a block of `size` bytes and learns it. `spans`, if given, gets the encoder's spans, with
  /// those that touch joined. Throws kDamaged, after which the model is of no further use.
  [[nodiscard]] std::string decode(std::string_view payload, std::size_t size,
                                   std::string_view span_text = {},
                                   std::vector<Span>* spans = nullptr);

  /// All bytes so far.
  [[nodiscard]] std::size_t history_bytes() const;
  /// Those that were neither skipped nor copied, which take nearly all of the time.
  [[nodiscard]] std::size_t modelled_bytes() const;

 private:
  std::unique_ptr<Predictor> predictor_;
};

/// A block's payload. Spans are in order, not empty, and do not overlap. Their bytes cost nothing.
[[nodiscard]] std::string encode(const Analysis& analysis, std::span<const Span> spans = {});

/// The text for the language model: each span, and a line end unless the span ends with one.
[[nodiscard]] std::string span_text(std::string_view block, std::span<const Span> spans);

/// The most memory that a model takes for a history of so many bytes, whatever they are.
[[nodiscard]] std::uint64_t memory_needed(Strength strength, std::uint64_t history_bytes);

}  // namespace driftzip::cm

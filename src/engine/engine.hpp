#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "base/simd.hpp"
#include "driftzip/options.hpp"
#include "engine/language_model.hpp"
#include "engine/pass.hpp"

namespace driftzip {

/// Sees, and may change, the logits that follow a context. Experiments add drift through it.
using LogitFilter = std::function<void(std::span<const Token> context, std::span<float> logits)>;

/// Runs a model on several sequences. Each has a slot, which remembers the tokens in its KV cache,
/// so that callers only say what context they want and the engine computes what is new.
/// One thread at a time.
class Engine {
 public:
  using Shape = EngineShape;
  using Mode = Shape::Mode;

  /// A token that may come next, in a tree of such guesses.
  struct Guess {
    Token token = 0;
    int parent = -1;  ///< The earlier guess that it follows, or -1 for the end of the context.
  };
  static constexpr std::size_t kMostGuesses = 32;

  struct Request {
    int slot = 0;
    std::span<const Token> context;
    /// Gets one Row for each of the last tokens of the context, as many as there is room for, and
    /// then one for each guess: the prediction of what follows that token.
    std::span<float> rows;
    /// Unless the engine `takes_trees`, each must follow the one before. The slot's next request
    /// reuses those that came true.
    std::span<const Guess> guesses;
    /// How many tokens at the start of the context the caller knows to be those of the slot's last
    /// request. The engine compares only the rest, so a step's cost does not grow with its context.
    std::size_t unchanged = 0;
  };

  struct Hooks {
    /// Called after each batch with the rows that it gave. It may throw, to cancel.
    std::function<void(std::size_t rows)> after_batch;
    LogitFilter filter;
  };

  /// The model must outlive the engine.
  Engine(const LanguageModel& model, const Setup& setup, Shape shape,
         simd::SoftmaxOrder order = simd::SoftmaxOrder::kNative);

  /// Takes at most one request for each slot. In rising order of slot, without gaps, they are the
  /// fastest. Throws kEngine if the engine fails or a logit is NaN.
  void evaluate(std::span<const Request> requests, const Hooks& hooks = {});

  /// Runs a context for its logits, which it throws away. For the benchmark.
  void evaluate_unread(std::span<const Token> context);

  /// Forgets all slots.
  void clear();

  /// If so, rows for tokens that a slot already holds cost only the output layer, and asking for
  /// them does not cut the slot back. Slots that open with the same tokens compute them once.
  [[nodiscard]] bool keeps_states() const { return pass_->keeps_states(); }
  [[nodiscard]] bool takes_trees() const { return keeps_states(); }

  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] int threads() const { return threads_; }
  [[nodiscard]] std::size_t batch_size() const { return batch_size_; }

 private:
  using Item = Pass::Item;

  /// What the pass holds, or will once the waiting items have run.
  struct Slot {
    std::vector<Token> tokens;
    std::vector<Guess> guesses;  ///< A tree, in the cells after the tokens.
  };

  [[nodiscard]] std::size_t cached_length(const Request& request) const;
  [[nodiscard]] std::vector<Token> context_of(const Item& item) const;
  void keep_right_guesses(const Request& request);
  void add_guesses(const Request& request, std::vector<Item>& items);
  void share_opening(const Request& request, std::vector<Item>& waiting, const Hooks& hooks);
  std::size_t rewind(const Request& request, std::size_t first_row);
  void run(std::span<const Item> items, const Hooks& hooks);
  void run_batch(std::span<const Item> items, const Hooks& hooks);

  Shape shape_;
  simd::SoftmaxOrder softmax_order_;
  std::size_t vocabulary_;
  int threads_;
  std::size_t batch_size_;
  std::unique_ptr<Pass> pass_;
  std::vector<Slot> slots_;
};

}  // namespace driftzip

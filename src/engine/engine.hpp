#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "driftzip/options.hpp"
#include "engine/kernels/own_kernels.hpp"
#include "engine/language_model.hpp"

struct llama_context;

namespace driftzip {

/// Sees, and may change, the logits that follow a context. Experiments add drift through it.
using LogitFilter = std::function<void(std::span<const Token> context, std::span<float> logits)>;

/// Runs a model on several sequences. Each has a slot, which remembers the tokens it has seen, so
/// that callers only say what context they want and the engine computes what is new.
/// One thread at a time.
class Engine {
 public:
  enum class Mode {
    kBatches,  ///< Known text. All slots together hold `tokens` tokens.
    kSteps,    ///< One token after another. Each slot holds `tokens` tokens.
  };

  struct Shape {
    Mode mode = Mode::kBatches;
    int slots = 1;
    int tokens = 0;

    bool operator==(const Shape&) const = default;
  };

  struct Request {
    int slot = 0;
    std::span<const Token> context;
    /// Gets one Row for each of the last `rows.size() / vocabulary` tokens of the context: the
    /// prediction of what follows it.
    std::span<float> rows;
  };

  struct Hooks {
    /// Called after each batch with the rows that it gave. It may throw, to cancel.
    std::function<void(std::size_t rows)> after_batch;
    LogitFilter filter;
  };

  Engine(const LanguageModel& model, const Setup& setup, Shape shape);

  /// Requests in rising order of slot, without gaps, are the fastest.
  /// Throws kEngine if the engine fails or a logit is NaN.
  void evaluate(std::span<const Request> requests, const Hooks& hooks = {});

  /// Runs a context for its logits, which it throws away. For the benchmark.
  void evaluate_unread(std::span<const Token> context);

  /// Forgets all slots.
  void clear();

  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] int threads() const { return threads_; }
  [[nodiscard]] std::size_t batch_size() const { return batch_size_; }

 private:
  struct Item {
    int slot;
    std::span<const Token> context;  ///< Ends with the token to run.
    bool wanted;                     ///< Whether its logits are computed.
    float* row;                      ///< Where they go, if anywhere.
  };

  std::size_t rewind(const Request& request);
  void run(std::span<const Item> items, const Hooks& hooks);
  void run_batch(std::span<const Item> items, const Hooks& hooks);

  Shape shape_;
  std::size_t vocabulary_;
  int threads_;
  std::size_t batch_size_;
  OwnKernels kernels_;
  std::unique_ptr<llama_context, void (*)(llama_context*)> context_;
  std::vector<std::vector<Token>> cached_;
};

}  // namespace driftzip

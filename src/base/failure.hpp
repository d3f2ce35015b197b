// Keeps one input's failure from the inputs that share the engine with it.
#pragma once

#include <exception>
#include <new>
#include <optional>
#include <span>

#include "driftzip/error.hpp"

namespace driftzip {

/// What a piece of work failed with, if it did.
class Failure {
 public:
  /// Runs `work` unless an earlier call failed. kCancelled passes through, as it ends all inputs.
  template <class Work>
  void attempt(const Work& work) {
    if (thrown_) return;
    try {
      work();
    } catch (const Error& error) {
      if (error.code() == ErrorCode::kCancelled) throw;
      thrown_ = std::current_exception();
    } catch (const std::bad_alloc&) {
      thrown_ = std::current_exception();
    }
  }

  explicit operator bool() const { return thrown_ != nullptr; }

  void rethrow() const {
    if (thrown_) std::rethrow_exception(thrown_);
  }

  [[nodiscard]] std::optional<Error> as_error() const {
    try {
      rethrow();
    } catch (const Error& error) {
      return error;
    } catch (const std::bad_alloc&) {
      return Error(ErrorCode::kEngine,
                   "out of memory; free some, or use a smaller model or fewer lanes");
    }
    return std::nullopt;
  }

 private:
  std::exception_ptr thrown_;
};

/// Runs the blocks together. If that fails, runs each alone, and sets the `failure` of those that
/// still fail. `run` must be able to take up a block that an earlier call left unfinished.
template <class Block, class Run>
void run_or_isolate(std::span<Block* const> blocks, const Run& run) {
  Failure together;
  (blocks.size() == 1 ? blocks[0]->failure : together).attempt([&] { run(blocks); });
  if (!together) return;
  for (Block* const& block : blocks) run_or_isolate(std::span(&block, 1), run);
}

}  // namespace driftzip

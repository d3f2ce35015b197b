// Keeps one input's failure from the inputs that share the engine with it.
#pragma once

#include <new>
#include <optional>
#include <span>

#include "driftzip/error.hpp"

namespace driftzip {

/// What `work` fails with, if it does. Only kCancelled is thrown, since it ends all inputs.
template <class Work>
std::optional<Error> failure_of(const Work& work) {
  try {
    work();
  } catch (const Error& error) {
    if (error.code() == ErrorCode::kCancelled) throw;
    return error;
  } catch (const std::bad_alloc&) {
    return Error(ErrorCode::kEngine,
                 "out of memory; free some, or use a smaller model or fewer lanes");
  }
  return std::nullopt;
}

/// Runs the blocks together. If that fails, runs each alone, and gives the error to those that
/// still fail. `run` must be able to take up a block that an earlier call left unfinished.
template <class Block, class Run>
void run_or_isolate(std::span<Block* const> blocks, const Run& run) {
  const std::optional<Error> failure = failure_of([&] { run(blocks); });
  if (!failure) return;
  if (blocks.size() == 1) return blocks[0]->fail(*failure);
  for (Block* const& block : blocks) run_or_isolate(std::span(&block, 1), run);
}

}  // namespace driftzip

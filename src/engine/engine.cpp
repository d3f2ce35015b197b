// The engine compares each request with the tokens in its slot, cuts the slot back to what both
// share, and lists an item for each token that is new or whose row is wanted. The items of all
// requests then run through the pass together, in batches, and their logits become rows.
#include "engine/engine.hpp"

#include <algorithm>
#include <cassert>

#include "base/parallel.hpp"
#include "driftzip/error.hpp"
#include "engine/forward/own_pass.hpp"
#include "engine/llama_pass.hpp"
#include "platform/machine.hpp"

namespace driftzip {
namespace {

// The fastest size, from the sweep in docs/performance.md.
constexpr int kDefaultBatch = 128;

/// Fewer tokens are computed sooner than a page of the KV cache is copied.
constexpr std::size_t kWorthSharing = 16;

std::size_t common_length(std::span<const Token> a, std::span<const Token> b) {
  return std::ranges::mismatch(a, b).in1 - a.begin();
}

}  // namespace

Engine::Engine(const LanguageModel& model, const Setup& setup, Shape shape,
               simd::SoftmaxOrder order)
    : shape_(shape),
      softmax_order_(order),
      vocabulary_(model.vocabulary_size()),
      threads_(usable_threads(setup.threads)),
      batch_size_(std::min(setup.batch > 0 ? setup.batch : kDefaultBatch, shape.tokens)),
      pass_(model.own_weights() != nullptr
                ? make_own_pass(*model.own_weights(), shape.slots, threads_, batch_size_)
                : make_llama_pass(model, setup, shape, threads_, batch_size_)),
      slots_(shape.slots) {}

void Engine::clear() {
  pass_->clear();
  std::ranges::fill(slots_, Slot{});
}

void Engine::evaluate(std::span<const Request> requests, const Hooks& hooks) try {
  std::vector<Item> items;
  for (const Request& request : requests) {
    const std::size_t rows = request.rows.size() / vocabulary_ - request.guesses.size();
    assert(request.rows.size() % vocabulary_ == 0 && rows <= request.context.size());
    const std::size_t first_row = request.context.size() - rows;
    keep_right_guesses(request);
    if (keeps_states()) share_opening(request, items, hooks);
    const std::size_t kept = rewind(request, first_row);
    for (std::size_t at = std::min(kept, first_row); at < request.context.size(); ++at) {
      float* const row = at < first_row ? nullptr : &request.rows[(at - first_row) * vocabulary_];
      items.push_back(
          {request.slot, request.context.first(at + 1), row != nullptr, row, at < kept});
    }
    add_guesses(request, items);
  }
  run(items, hooks);
} catch (...) {
  clear();  // The slots claim tokens that never ran.
  throw;
}

void Engine::evaluate_unread(std::span<const Token> context) {
  clear();
  std::vector<Item> items;
  for (std::size_t at = 0; at < context.size(); ++at) {
    items.push_back({0, context.first(at + 1), true, nullptr});
  }
  run(items, {});
  clear();
}

/// Moves the guesses that the new context follows to the cells where such tokens belong.
void Engine::keep_right_guesses(const Request& request) {
  Slot& slot = slots_.at(request.slot);
  const std::size_t first_cell = slot.tokens.size();
  int last = -1;
  for (int i = 0; i < std::ssize(slot.guesses); ++i) {
    const std::vector<Token>& context = slot.contexts[i];
    if (slot.guesses[i].parent != last ||
        common_length(context, request.context) < context.size()) {
      continue;
    }
    pass_->move(request.slot, first_cell + i, slot.tokens.size());
    slot.tokens.push_back(context.back());
    last = i;
  }
  slot.guesses.clear();
}

void Engine::add_guesses(const Request& request, std::vector<Item>& items) {
  const std::size_t count = request.guesses.size();
  assert(count == 0 || (takes_trees() && count <= kMostGuesses));
  Slot& slot = slots_[request.slot];
  slot.guesses.assign(request.guesses.begin(), request.guesses.end());
  slot.contexts.resize(count);
  const std::span<float> rows = request.rows.last(count * vocabulary_);
  for (int i = 0; i < std::ssize(slot.guesses); ++i) {
    const auto [token, parent] = slot.guesses[i];
    assert(parent >= -1 && parent < i);
    slot.contexts[i] = parent < 0 ? slot.tokens : slot.contexts[parent];
    slot.contexts[i].push_back(token);
    // All earlier guesses are hidden from it, except for its ancestors.
    auto hidden = static_cast<std::uint32_t>((std::uint64_t{2} << i) - 2);
    for (int up = parent; up >= 0; up = slot.guesses[up].parent) hidden ^= 1U << (i - up);
    items.push_back({request.slot, slot.contexts[i], true, &rows[i * vocabulary_], false, hidden});
  }
}

/// Starts the request's slot from another one, if that holds much more of its context.
void Engine::share_opening(const Request& request, std::vector<Item>& waiting, const Hooks& hooks) {
  std::size_t longest = common_length(slots_[request.slot].tokens, request.context) + kWorthSharing;
  int source = -1;
  for (int slot = 0; slot < shape_.slots && longest < request.context.size(); ++slot) {
    if (const std::size_t length = common_length(slots_[slot].tokens, request.context);
        length > longest) {
      longest = length;
      source = slot;
    }
  }
  if (source < 0) return;
  if (std::ranges::any_of(waiting, [&](const Item& item) {
        return item.slot == source && !item.cached && item.position() < longest;
      })) {
    run(waiting, hooks);
    waiting.clear();
  }
  pass_->share(source, request.slot, longest);
  slots_[request.slot].tokens.assign(request.context.begin(), request.context.begin() + longest);
}

/// Cuts a slot back to what the request can reuse, and returns how many tokens that is.
std::size_t Engine::rewind(const Request& request, std::size_t first_row) {
  std::vector<Token>& cached = slots_[request.slot].tokens;
  std::size_t kept = common_length(cached, request.context);
  if (!keeps_states()) {
    kept = std::min(kept, first_row);
  } else if (kept == request.context.size() && request.guesses.empty()) {
    return kept;
  }
  if (kept < cached.size()) kept = pass_->truncate(request.slot, kept);
  cached.assign(request.context.begin(), request.context.end());
  return kept;
}

void Engine::run(std::span<const Item> items, const Hooks& hooks) {
  // Batches of equal size: a last one of a few tokens would run at the speed of single steps.
  for (std::size_t left = (items.size() + batch_size_ - 1) / batch_size_; left > 0; --left) {
    const std::size_t size = (items.size() + left - 1) / left;
    run_batch(items.first(size), hooks);
    items = items.subspan(size);
  }
}

void Engine::run_batch(std::span<const Item> items, const Hooks& hooks) {
  assert(!items.empty() && items.size() <= batch_size_);
  const std::vector<float*> all_logits = pass_->run(items);
  std::vector<std::size_t> read;
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (items[i].row != nullptr) read.push_back(i);
  }
  parallel_for(read.size(), threads_, [&](std::size_t i) {
    const Item& item = items[read[i]];
    float* const logits = all_logits[read[i]];
    if (logits != nullptr && hooks.filter) hooks.filter(item.context, {logits, vocabulary_});
    if (logits == nullptr ||
        !simd::softmax({logits, vocabulary_}, {item.row, vocabulary_}, softmax_order_)) {
      throw Error(ErrorCode::kEngine,
                  "the model gave predictions that are not numbers; check the model file, or "
                  "try other --flash-attn, --precision or --weights settings");
    }
  });
  if (hooks.after_batch) hooks.after_batch(read.size());
}

}  // namespace driftzip

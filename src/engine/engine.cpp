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
      items.push_back({request.slot, request.context[at], at, row != nullptr, row, at < kept});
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
    items.push_back({0, context[at], at, true, nullptr});
  }
  run(items, {});
  clear();
}

/// How many tokens at the start of the request's context its slot holds.
std::size_t Engine::cached_length(const Request& request) const {
  const std::span<const Token> cached = slots_.at(request.slot).tokens;
  const std::size_t known = std::min({request.unchanged, cached.size(), request.context.size()});
  assert(known == 0 || cached[known - 1] == request.context[known - 1]);
  return known + common_length(cached.subspan(known), request.context.subspan(known));
}

/// The tokens up to and including the item's. Only a LogitFilter needs them all.
std::vector<Token> Engine::context_of(const Item& item) const {
  const Slot& slot = slots_[item.slot];
  std::vector<Token> context = slot.tokens;
  context.resize(item.position() + 1);
  int guess = static_cast<int>(item.cell()) - static_cast<int>(slot.tokens.size());
  for (auto token = context.rbegin(); guess >= 0; guess = slot.guesses[guess].parent) {
    *token++ = slot.guesses[guess].token;
  }
  return context;
}

/// Moves the guesses that the new context follows to the cells where such tokens belong.
void Engine::keep_right_guesses(const Request& request) {
  Slot& slot = slots_.at(request.slot);
  const std::size_t first_cell = slot.tokens.size();
  if (!slot.guesses.empty() && cached_length(request) < first_cell) slot.guesses.clear();
  int last = -1;
  for (int i = 0; i < std::ssize(slot.guesses) && slot.tokens.size() < request.context.size();
       ++i) {
    const auto [token, parent] = slot.guesses[i];
    if (parent != last || token != request.context[slot.tokens.size()]) continue;
    pass_->move(request.slot, first_cell + i, slot.tokens.size());
    slot.tokens.push_back(token);
    last = i;
  }
  slot.guesses.clear();
}

void Engine::add_guesses(const Request& request, std::vector<Item>& items) {
  const std::span<const Guess> guesses = request.guesses;
  assert(guesses.size() <= kMostGuesses);
  Slot& slot = slots_[request.slot];
  const std::span<float> rows = request.rows.last(guesses.size() * vocabulary_);
  for (int i = 0; i < std::ssize(guesses); ++i) {
    const auto [token, parent] = guesses[i];
    assert(parent >= -1 && parent < i && (takes_trees() || parent == i - 1));
    // All earlier guesses are hidden from it, except for its ancestors.
    auto hidden = static_cast<std::uint32_t>((std::uint64_t{2} << i) - 2);
    std::size_t position = request.context.size();
    for (int up = parent; up >= 0; up = guesses[up].parent, ++position) hidden ^= 1U << (i - up);
    items.push_back({request.slot, token, position, true, &rows[i * vocabulary_], false, hidden});
    // A chain is cached like any tokens, and the next request cuts off those that were wrong.
    takes_trees() ? slot.guesses.push_back(guesses[i]) : slot.tokens.push_back(token);
  }
}

/// Starts the request's slot from another one, if that holds much more of its context.
void Engine::share_opening(const Request& request, std::vector<Item>& waiting, const Hooks& hooks) {
  std::size_t longest = cached_length(request) + kWorthSharing;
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
  const std::size_t common = cached_length(request);
  std::size_t kept = common;
  if (!keeps_states()) {
    kept = std::min(kept, first_row);
  } else if (kept == request.context.size() && request.guesses.empty()) {
    return kept;
  }
  if (kept < cached.size()) kept = pass_->truncate(request.slot, kept);
  cached.resize(common);
  cached.insert(cached.end(), request.context.begin() + common, request.context.end());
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
    if (logits != nullptr && hooks.filter) hooks.filter(context_of(item), {logits, vocabulary_});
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

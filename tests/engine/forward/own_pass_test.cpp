#include <gtest/gtest.h>

#include <cmath>

#include "engine/engine.hpp"
#include "engine/setups.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

using Rows = std::vector<float>;
using Tokens = std::vector<Token>;

std::string path_of(const std::string& name) { return tiny("llama-" + name).model; }

const LanguageModel& grouped() {
  static const LanguageModel model(path_of("grouped"), {}, true);
  return model;
}

std::size_t vocabulary() { return grouped().vocabulary_size(); }

Tokens random_tokens(std::size_t count, std::uint64_t seed = 1) {
  Random random(seed);
  Tokens tokens(count);
  for (Token& token : tokens) token = random.below(vocabulary());
  return tokens;
}

Rows last_rows(Engine& engine, int slot, std::span<const Token> context, std::size_t count,
               const Engine::Hooks& hooks = {}) {
  Rows rows(count * vocabulary());
  engine.evaluate({{{slot, context, rows}}}, hooks);
  return rows;
}

Rows fresh_rows(std::span<const Token> context, std::size_t count) {
  Engine engine(grouped(), {.threads = 1}, {.tokens = 2048});
  return last_rows(engine, 0, context, count);
}

/// Each batch of this engine is one item, so its hook counts them.
struct CountingEngine {
  Engine engine{grouped(), {.threads = 1, .batch = 1}, {Engine::Mode::kSteps, 3, 512}};
  std::size_t items = 0;
  Engine::Hooks hooks{[this](std::size_t /*rows*/) { ++items; }};
};

TEST(OwnPass, AgreesWithLlamaCppInF32) {
  const Tokens tokens = random_tokens(700);
  for (const std::string name : {"grouped", "untied"}) {
    const driftzip::Setup plain{
        .threads = 1, .flash_attention = false, .cache_type = Precision::kF32};
    const LanguageModel own(path_of(name), {}, true);
    const LanguageModel stock(path_of(name + "-f32"), plain);
    EXPECT_EQ(own.parameters(), stock.parameters());
    EXPECT_EQ(own.trained_context(), stock.trained_context());
    Engine own_engine(own, {}, {.tokens = 700});
    Engine stock_engine(stock, plain, {.tokens = 700});
    const Rows rows = last_rows(own_engine, 0, tokens, tokens.size());
    const Rows expected = last_rows(stock_engine, 0, tokens, tokens.size());
    double worst = 0;
    double squares = 0;
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const double drift = std::log(rows[i] / expected[i]);
      worst = std::max(worst, std::abs(drift));
      squares += expected[i] * drift * drift;
    }
    // The first token's layers run in F32, so only the output layer rounds.
    for (std::size_t i = 0; i < vocabulary(); ++i)
      ASSERT_NEAR(std::log(rows[i] / expected[i]), 0, 0.0015);
    EXPECT_LT(worst, 0.01) << name;
    EXPECT_LT(std::sqrt(squares / static_cast<double>(tokens.size())), 0.001) << name;
  }
}

TEST(OwnPass, StepsAndDraftsInSeveralSlotsGiveTheBitsOfABatch) {
  const std::array texts = {random_tokens(540, 1), random_tokens(150, 2)};
  const std::array expected = {fresh_rows(texts[0], 40), fresh_rows(texts[1], 40)};
  Engine engine(grouped(), {.batch = 50}, {Engine::Mode::kSteps, 2, 1024});
  for (std::size_t step = 0; step < 40; ++step) {
    std::array<Tokens, 2> contexts;
    std::array<Rows, 2> rows;
    std::vector<Engine::Request> requests;
    for (const int slot : {0, 1}) {
      const std::size_t guesses = (step + slot) % 4;
      contexts[slot].assign(texts[slot].begin(), texts[slot].end() - 39 + step);
      contexts[slot].insert(contexts[slot].end(), guesses, 'x');
      rows[slot].resize((1 + guesses) * vocabulary());
      requests.push_back({slot, contexts[slot], rows[slot]});
    }
    engine.evaluate(requests);
    for (const int slot : {0, 1}) {
      ASSERT_TRUE(std::equal(&rows[slot][0], &rows[slot][vocabulary() - 1],
                             &expected[slot][step * vocabulary()]))
          << "step " << step;
    }
  }
}

TEST(OwnPass, EarlierRowsComeFromKeptStatesAndLeaveTheSlotWhole) {
  const Tokens tokens = random_tokens(201);
  const auto prefix = [&](std::size_t size) { return std::span(tokens).first(size); };
  CountingEngine counting;
  last_rows(counting.engine, 0, prefix(200), 50);
  EXPECT_TRUE(last_rows(counting.engine, 0, prefix(150), 50) == fresh_rows(prefix(150), 50));
  EXPECT_TRUE(last_rows(counting.engine, 0, tokens, 2, counting.hooks) == fresh_rows(tokens, 2));
  EXPECT_EQ(counting.items, 2);
}

TEST(OwnPass, SlotsComputeASharedOpeningOnceAndThenGoTheirOwnWays) {
  std::array<Tokens, 3> texts;
  std::array<Rows, 3> rows;
  std::vector<Engine::Request> requests;
  for (const int slot : {0, 1, 2}) {
    texts[slot] = random_tokens(150);
    texts[slot].insert(texts[slot].end(), 5, slot);
    rows[slot].resize(6 * vocabulary());
    requests.push_back({slot, texts[slot], rows[slot]});
  }
  CountingEngine counting;
  counting.engine.evaluate(requests, counting.hooks);
  EXPECT_EQ(counting.items, 155 + 6 + 6);
  for (const int slot : {0, 1, 2}) EXPECT_TRUE(rows[slot] == fresh_rows(texts[slot], 6));

  texts[0][20] ^= 1;
  for (const int slot : {0, 1, 2}) {
    texts[slot].push_back('x');
    EXPECT_TRUE(last_rows(counting.engine, slot, texts[slot], 1) == fresh_rows(texts[slot], 1));
  }
}

TEST(OwnPass, EachGuessOfATreeSeesOnlyItsAncestorsAndTheRightOnesAreKept) {
  const std::vector<Engine::Guess> guesses = {{'a', -1}, {'b', -1}, {'c', 0}, {'c', 1}, {'d', 3}};
  const std::array<std::string, 6> paths = {"", "a", "b", "ac", "bc", "bcd"};
  // The guesses lie within a tile, across two, and across two segments.
  for (const std::size_t length : {9, 126, 510}) {
    const Tokens known = random_tokens(length);
    const auto expect_row = [&](const std::string& path, const float* row) {
      Tokens context = known;
      context.insert(context.end(), path.begin(), path.end());
      const Rows expected = fresh_rows(context, 1);
      for (std::size_t i = 0; i < expected.size(); ++i) {
        ASSERT_NEAR(std::log(row[i] / expected[i]), 0, 0.005) << length << " " << path;
      }
    };
    CountingEngine counting;
    Rows rows(paths.size() * vocabulary());
    std::vector<std::string> seen;
    const auto note = [&](std::span<const Token> context, std::span<float> /*logits*/) {
      seen.emplace_back(context.begin() + length, context.end());
    };
    counting.engine.evaluate({{{1, known, rows, guesses}}}, {.filter = note});
    EXPECT_TRUE(std::ranges::equal(seen, paths));
    for (std::size_t i = 0; i < paths.size(); ++i) expect_row(paths[i], &rows[i * vocabulary()]);

    Tokens next = known;
    next.insert(next.end(), {'b', 'c', 'e'});
    expect_row("bce", last_rows(counting.engine, 1, next, 1, counting.hooks).data());
    EXPECT_EQ(counting.items, 1);
    expect_row("bc", last_rows(counting.engine, 1, next, 2).data());
  }
}

TEST(OwnPass, FiltersLogitsAndRecoversFromACancelledCall) {
  const Tokens tokens = random_tokens(300);
  Engine engine(grouped(), {.threads = 1}, {.tokens = 512});
  const auto cancel = [](std::size_t /*rows*/) { throw Error(ErrorCode::kCancelled, "stop"); };
  EXPECT_EQ(error_of([&] { last_rows(engine, 0, tokens, 1, {cancel}); }), ErrorCode::kCancelled);
  EXPECT_TRUE(last_rows(engine, 0, tokens, 1) == fresh_rows(tokens, 1));
  const auto favour = [](std::span<const Token> context, std::span<float> logits) {
    logits[context.size()] = 100;
  };
  EXPECT_GT(last_rows(engine, 0, tokens, 1, {.filter = favour})[300], 0.99);
}

TEST(OwnPass, ReportsLogitsThatAreNotNumbers) {
  const LanguageModel model(path_of("nan"), {}, true);
  Engine engine(model, {.threads = 1}, {.tokens = 64});
  EXPECT_EQ(error_of([&] { last_rows(engine, 0, random_tokens(3), 1); }), ErrorCode::kEngine);
}

TEST(OwnPass, LeavesAnyOtherModelOrSetupToLlamaCpp) {
  EXPECT_TRUE(has_own_forward_pass(path_of("untied"), {.threads = 3, .batch = 16}));
  for (const char* const name :
       {"untied-f32", "bias", "scaled", "partial-rope", "odd-type", "cut"}) {
    EXPECT_FALSE(has_own_forward_pass(path_of(name), {})) << name;
  }
  EXPECT_FALSE(has_own_forward_pass(tiny().model, {}));
  for (const driftzip::Setup& setup : {driftzip::Setup{.cpu = Cpu::kAvx2},
                                       {.batch = 1},
                                       {.flash_attention = false},
                                       {.cache_type = Precision::kF32},
                                       {.precision = Precision::kF16},
                                       {.gpu_layers = 1}}) {
    EXPECT_FALSE(has_own_forward_pass(path_of("untied"), setup));
  }
}

TEST(Setups, AreExactUnlessTheyRoundActivationsOrSumInF16) {
  EXPECT_TRUE(is_exact({}, false, 8192));
  EXPECT_TRUE(is_exact({.batch = 1}, false, 8192));
  EXPECT_TRUE(is_exact({.flash_attention = true}, false, 256));
  EXPECT_FALSE(is_exact({.flash_attention = true}, false, 2048));
  EXPECT_TRUE(is_exact({.flash_attention = true, .cache_type = Precision::kF32}, false, 2048));
  EXPECT_FALSE(is_exact({}, true, 256));
  EXPECT_FALSE(is_exact({.gpu_layers = 4}, false, 256));
}

}  // namespace
}  // namespace driftzip::test

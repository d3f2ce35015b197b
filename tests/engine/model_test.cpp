#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "engine/engine.hpp"
#include "platform/machine.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

constexpr TokenRules kOld = TokenRules::kVersion1;

const LanguageModel& tiny_model() {
  static const LanguageModel model(tiny().model, {});
  return model;
}

TEST(Tokenizer, SpellsAnyBytes) {
  const auto spells = [](const std::string& text) {
    constexpr TokenRules kNew = TokenRules::kVersion2;
    return tiny_model().vocabulary(kOld).spell(tiny_model().tokenize(text, kOld)) == text &&
           tiny_model().vocabulary(kNew).spell(tiny_model().tokenize(text, kNew)) == text &&
           tiny_model().vocabulary(kOld).spell(tiny_model().vocabulary(kOld).merge(text)) == text;
  };
  EXPECT_TRUE(rc::check([&](const std::string& text) { RC_ASSERT(spells(text)); }));
  EXPECT_TRUE(spells("the <|endoftext|> sea"));
  EXPECT_TRUE(spells(std::string(100'000, ' ')));
  EXPECT_TRUE(spells(std::string(50'000, 'a') + "é"));
}

TEST(Tokenizer, ABadByteDisturbsOnlyItself) {
  const std::string text = babble(3000);
  EXPECT_EQ(tiny_model().tokenize(text + "\xFF" + text, kOld).size(),
            2 * tiny_model().tokenize(text, kOld).size() + 1);
}

TEST(Tokenizer, CopesWithOneThatAddsASpaceOrLosesText) {
  const Vocabulary vocabulary({"", " ", "a", "b", "ab", " a"});
  const auto adds_space = [](std::string_view text) {
    return text == "ab" ? std::vector<Token>{5, 3} : std::vector<Token>{1, 5, 3};
  };
  EXPECT_EQ(vocabulary.tokenize(" ab", adds_space), (std::vector<Token>{5, 3}));
  EXPECT_EQ(vocabulary.tokenize("ab", adds_space), (std::vector<Token>{4}));
  EXPECT_EQ(vocabulary.tokenize("ab ab", adds_space), (std::vector<Token>{4, 5, 3}));
  EXPECT_EQ(vocabulary.missing_bytes().count(), 253U);
}

TEST(Engine, GivesTheSameRowInABatchAndAfterGoingBack) {
  const std::size_t size = tiny_model().vocabulary_size();
  const std::vector<Token> context = tiny_model().tokenize(babble(120), kOld);
  std::vector<float> batch(context.size() * size);
  Engine(tiny_model(), tiny().setup, {.tokens = 64}).evaluate({{{0, context, batch}}});

  Engine stepper(tiny_model(), tiny().setup, {Engine::Mode::kSteps, 2, 64});
  std::vector<Token> astray = context;
  astray[10] = 'x';
  std::vector<float> row(size);
  const auto distance = [&](const std::vector<Token>& tokens) {
    stepper.evaluate({{{1, tokens, row}}});
    float most = 0;
    for (std::size_t y = 0; y < size; ++y) {
      most = std::max(most, std::abs(std::log(row[y] / batch[batch.size() - size + y])));
    }
    return most;
  };
  EXPECT_GT(distance(astray), 0.05);
  EXPECT_LT(distance(context), 0.02);
}

TEST(Engine, OwnAttentionAgreesWithTheEnginesOnUnevenLanesAndDrafts) {
  const std::size_t size = tiny_model().vocabulary_size();
  const std::vector<Token> tokens = tiny_model().tokenize(babble(400), kOld);
  const auto rows_with = [&](driftzip::Setup setup) {
    Engine engine(tiny_model(), setup, {Engine::Mode::kSteps, 3, 64});
    std::vector<float> rows(5 * size);
    const auto request = [&](int slot, std::size_t length, std::size_t first, std::size_t count) {
      return Engine::Request{slot, std::span(tokens).subspan(slot, length),
                             std::span(rows).subspan(first * size, count * size)};
    };
    engine.evaluate({{request(0, 50, 0, 1), request(1, 9, 1, 1), request(2, 30, 2, 1)}});
    engine.evaluate({{request(0, 51, 0, 1), request(1, 10, 1, 1), request(2, 33, 2, 3)}});
    return rows;
  };
  const std::vector<float> own = rows_with({.threads = 2});
  const std::vector<float> stock = rows_with({.threads = 1, .flash_attention = true});
  EXPECT_NE(own, stock);
  for (std::size_t i = 0; i < own.size(); ++i) ASSERT_NEAR(std::log(own[i] / stock[i]), 0, 0.02);
}

TEST(Engine, OwnKernelsAgreeWithTheEnginesOnABatchOfTwoTexts) {
  const std::size_t size = tiny_model().vocabulary_size();
  const std::vector<Token> tokens = tiny_model().tokenize(babble(400), kOld);
  const auto rows_with = [&](driftzip::Setup setup) {
    std::vector<float> rows(61 * size);
    Engine(tiny_model(), setup, {Engine::Mode::kBatches, 2, 64})
        .evaluate({{{0, std::span(tokens).first(37), std::span(rows).first(37 * size)},
                    {1, std::span(tokens).subspan(37, 24), std::span(rows).last(24 * size)}}});
    return rows;
  };
  const std::vector<float> own = rows_with({.threads = 2});
  const std::vector<float> stock = rows_with({.threads = 1, .flash_attention = false});
  EXPECT_NE(own, stock);
  for (std::size_t i = 0; i < own.size(); ++i) ASSERT_NEAR(std::log(own[i] / stock[i]), 0, 0.02);
}

TEST(LanguageModel, KnowsWhetherItCanGoBack) {
  EXPECT_TRUE(tiny_model().can_rewind());
  EXPECT_FALSE(LanguageModel(tiny("recurrent").model, {}).can_rewind());
}

TEST(Machine, NeverTakesMoreThreadsThanCores) {
  EXPECT_EQ(usable_threads(100'000), usable_threads(0));
  EXPECT_EQ(usable_threads(1), 1);
}

}  // namespace
}  // namespace driftzip::test

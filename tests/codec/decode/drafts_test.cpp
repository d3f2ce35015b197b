#include <gtest/gtest.h>

#include <map>

#include "codec/batch.hpp"
#include "codec/decode/guess_plan.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

/// Each lane always offers its own list of chances, as tokens 0, 1 and so on.
DraftSource offering(const std::vector<std::vector<float>>& chances) {
  return [chances](std::size_t lane, std::span<const Token> path, const Draft* last) {
    EXPECT_EQ(last == nullptr, path.empty());
    std::vector<Draft> drafts;
    for (const float chance : chances.at(lane))
      drafts.push_back({static_cast<Token>(drafts.size()), chance});
    return drafts;
  };
}

using Links = std::vector<std::pair<Token, int>>;

Links links_of(const GuessTree& tree) {
  Links links;
  for (const auto& [token, parent] : tree) links.emplace_back(token, parent);
  return links;
}

TEST(GuessPlan, SureGuessesFormAChainAsLongAsTheRoom) {
  EXPECT_EQ(links_of(plan_guesses(1, {4, true}, offering({{0.99F, 0.01F}}))[0]),
            (Links{{0, -1}, {0, 0}, {0, 1}}));
}

TEST(GuessPlan, ARunnerUpComesBeforeASecondLink) {
  const DraftSource source = offering({{0.5F, 0.45F}});
  EXPECT_EQ(links_of(plan_guesses(1, {3, true}, source)[0]), (Links{{0, -1}, {1, -1}}));
  EXPECT_EQ(links_of(plan_guesses(1, {3, false}, source)[0]), (Links{{0, -1}, {0, 0}}));
}

TEST(GuessPlan, TheRoomGoesToTheLanesWithLikelyGuesses) {
  const std::vector<GuessTree> trees = plan_guesses(2, {16, true}, offering({{0.01F}, {0.9F}}));
  EXPECT_TRUE(trees[0].empty());
  EXPECT_GE(trees[1].size(), 2U);
  EXPECT_LT(trees[1].size(), 14U);
}

TEST(GuessPlan, AFullStepAsksForNoDrafts) {
  for (const GuessTree& tree : plan_guesses(8, {8, true}, offering({}))) EXPECT_TRUE(tree.empty());
}

TEST(Drafter, GuessesFromTheModelsEarlierRows) {
  // Every row after token 0 favours tokens 1 to 8, evenly. The drafter hears only the rows: the
  // lane that it sees holds token 9 in their place.
  constexpr std::size_t kVocabulary = 4000;
  const Vocabulary vocabulary(std::vector<std::string>(kVocabulary, "x"));
  std::vector<float> row(kVocabulary, 1e-9F);
  std::fill_n(row.begin() + 1, 8, 0.125F);
  const TokenHistory history(0, {}, 64);
  Predictor predictor({.window = 64, .framing = Framing::kFrameV1}, history, kVocabulary, 100, 1);
  Drafter drafter(predictor, vocabulary);
  for (const Token token : {0, 9, 20, 0, 9, 21, 0}) {
    drafter.note(0, row);
    predictor.lane(0).push(token);
  }
  int right = 0;
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    const std::string stream = noise(16, seed);
    const std::unique_ptr<Decoder> coder = make_decoder({}, kVocabulary, stream);
    right += drafter.draft(0, {}, *coder, coder->start())[0].token ==
             coder->decode(coder->start(), row).items[0].token;
  }
  EXPECT_GT(right, 100);  // A guess that ignored the stream would be right 25 times at best.
  EXPECT_EQ(predictor.lane(0).size(), 7U);
}

/// Decodes, and returns the engine's calls for each token of a lane.
double calls_per_step(const Options& options, const std::string& text, bool drafts) {
  const std::string archive = compress(text, options);
  const std::string_view view = archive;
  Runtime runtime(options);
  runtime.workspace.drafts = drafts;
  // The logits of a call's first row always lie at the start of the engine's buffer.
  std::map<const float*, double> rows_by_place;
  runtime.models.filter = [&](std::span<const Token>, std::span<float> logits) {
    ++rows_by_place[logits.data()];
  };
  EXPECT_EQ(decompress_each(runtime, {&view, 1})[0].bytes, text);
  EXPECT_EQ(runtime.statistics.steps, runtime.statistics.tokens);
  double calls = 0;
  for (const auto& [place, rows] : rows_by_place) calls = std::max(calls, rows);
  return calls * options.lanes / static_cast<double>(runtime.statistics.tokens);
}

TEST(Drafts, SaveStepsInEveryLaneOfTheOwnPass) {
  // Phrases that repeat, though not so often that zstd would win.
  std::string text;
  for (std::uint64_t i = 0; i < 50; ++i) text += babble(30, i % 5) + babble(30, 10 + i);
  for (const int lanes : {1, 2, 3}) {
    Options options = tiny("llama-grouped");
    options.lanes = lanes;
    options.format = 2;  // The context model would win.
    EXPECT_LT(calls_per_step(options, text, true), 0.85) << lanes;
    EXPECT_GE(calls_per_step(options, text, false), 1) << lanes;
  }
}

}  // namespace
}  // namespace driftzip::test

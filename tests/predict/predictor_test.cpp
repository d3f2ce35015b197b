#include "predict/predictor.hpp"

#include <gtest/gtest.h>

#include <numeric>

#include "predict/blend.hpp"
#include "support/rows.hpp"

namespace driftzip::test {
namespace {

constexpr std::size_t kVocabulary = 200;

/// Text with repeats of every length.
std::vector<Token> repetitive_tokens(std::size_t count, Random& random) {
  std::vector<Token> tokens = {0};
  while (tokens.size() < count) {
    const std::size_t from = random.below(tokens.size());
    for (std::size_t i = 0, length = random.below(24); i < length; ++i)
      tokens.push_back(tokens[from + i]);
    tokens.push_back(random.below(kVocabulary));
  }
  tokens.resize(count);
  return tokens;
}

TEST(Predictor, WindowsOverlapAfterAPrimedStart) {
  const Memory memory(99, std::vector<Token>{70, 71, 72}, 16);
  Predictor predictor({.window = 16, .overlap = 4}, memory, kVocabulary, 40, 1);
  std::vector<Token> tokens(40);
  std::iota(tokens.begin(), tokens.end(), 0);
  predictor.fill(tokens);
  EXPECT_EQ(predictor.context(0, 2), (std::vector<Token>{99, 70, 71, 72, 0, 1}));
  EXPECT_EQ(predictor.context(0, 12).size(), 16U);
  EXPECT_EQ(predictor.context(0, 13), (std::vector<Token>{99, 9, 10, 11, 12}));
  EXPECT_EQ(predictor.context(0, 25), (std::vector<Token>{99, 21, 22, 23, 24}));
}

TEST(Predictor, BothDirectionsFindTheSameClues) {
  Random random(1);
  const Memory memory(0, repetitive_tokens(500, random), 64);
  Predictor encoder({.window = 64}, memory, kVocabulary, 1502, 3);
  Predictor decoder({.window = 64}, memory, kVocabulary, 1502, 3);
  encoder.fill(repetitive_tokens(1502, random));
  const auto same = [](const Clue& a, const Clue& b) {
    return a.token == b.token && a.kind == b.kind && a.share == b.share;
  };
  std::vector<Clue> expected;
  std::vector<Clue> found;
  for (std::size_t step = 0; step < encoder.lane_size(0); ++step) {
    for (std::size_t lane = 0; lane < 3 && step < encoder.lane_size(lane); ++lane) {
      decoder.lane(lane).append(repetitive_tokens(5, random));  // A wrong path, as in repair.
      decoder.lane(lane).truncate(step);
      encoder.gather(lane, step, expected);
      decoder.gather(lane, step, found);
      ASSERT_TRUE(std::ranges::equal(expected, found, same)) << lane << ' ' << step;
      decoder.lane(lane).push(encoder.lane(lane).tokens()[step]);
    }
  }
}

TEST(Mixing, NeverWidensTheSpreadOfErrors) {
  Random random(2);
  const Memory memory(0, {}, 64);
  Predictor predictor({.window = 64}, memory, kVocabulary, 3000, 1);
  predictor.fill(repetitive_tokens(3000, random));
  std::vector<Clue> clues;
  for (std::size_t step = 1; step < 3000; ++step) {
    Blend blend{{{1, static_cast<Token>(random.below(kVocabulary)),
                  static_cast<std::uint8_t>(random.below(16))}}};
    for (std::uint8_t& level : blend.gains.levels) level = random.below(8);
    predictor.gather(0, step, clues);
    const auto mixed = [&](const Logits& logits) {
      std::vector<float> row = row_of(logits);
      apply_biases(blend.biases, 1, row);
      mix(clues, blend.gains, row);
      return row;
    };
    Logits logits = make_logits(kShapes.at(step % kShapes.size()), kVocabulary, random);
    const std::vector<float> before = mixed(logits);
    scattered(0.25, random)(logits, 0);
    std::vector<float> errors = mixed(logits);
    ASSERT_NEAR(std::accumulate(errors.begin(), errors.end(), 0.0), 1, 1e-4);
    for (std::size_t y = 0; y < kVocabulary; ++y) errors[y] = std::log(errors[y] / before[y]);
    ASSERT_LT(std::ranges::max(errors) - std::ranges::min(errors), 0.25 + 1e-4);
  }
}

TEST(Biases, UndoAHabitAndAreStored) {
  // The model expects token 1 everywhere. After token 0 it never comes.
  std::vector<Token> tokens;
  std::vector<float> rows;
  for (int i = 0; i < 200; ++i) {
    tokens.push_back(i % 2 == 0 ? 0 : 2);
    rows.insert(rows.end(), {0.05F, 0.9F, 0.05F});
  }
  const Biases biases = fit_biases(tokens, 0, rows, {}, 0);
  EXPECT_EQ(biases, (Biases{{0, 1, 0}, {2, 1, 0}}));
  SideWriter side;
  write_biases(biases, {{0, 1, 5}}, 3, side);
  const std::string bytes = side.finish();
  SideReader reader(bytes);
  EXPECT_EQ(read_biases({{0, 1, 5}}, 3, reader), biases);
}

}  // namespace
}  // namespace driftzip::test

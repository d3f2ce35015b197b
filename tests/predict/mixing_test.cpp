#include <gtest/gtest.h>

#include <numeric>

#include "predict/additions.hpp"
#include "predict/blend.hpp"
#include "predict/network.hpp"
#include "predict/predictor.hpp"
#include "support/rows.hpp"

namespace driftzip::test {
namespace {

constexpr std::size_t kVocabulary = 200;

/// Letters, digits and other bytes, alone and after a space.
const Vocabulary& vocabulary() {
  static const Vocabulary made([] {
    std::vector<std::string> pieces;
    for (std::size_t token = 0; token < kVocabulary; ++token) {
      pieces.push_back(std::string(token % 2, ' ') + static_cast<char>('0' + token / 2));
    }
    return pieces;
  }());
  return made;
}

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

TokenIndex index_of(const std::vector<Token>& tokens) {
  TokenIndex index(tokens.size());
  index.append(tokens);
  return index;
}

class Mixing : public testing::TestWithParam<Framing> {
 protected:
  const AdditionRule rule_{GetParam(), vocabulary()};
};

INSTANTIATE_TEST_SUITE_P(BothVersions, Mixing,
                         testing::Values(Framing::kFrameV1, Framing::kFrameV2));

TEST_P(Mixing, BothDirectionsFindTheSameAdditions) {
  Random random(1);
  const TokenHistory history(0, repetitive_tokens(500, random), 64);
  Predictor encoder({.window = 64, .framing = Framing::kFrameV1}, history, kVocabulary, 1502, 3);
  Predictor decoder({.window = 64, .framing = Framing::kFrameV1}, history, kVocabulary, 1502, 3);
  encoder.fill(repetitive_tokens(1502, random));
  const std::vector<float> row = row_of(make_logits(Shape::kPowerLaw, kVocabulary, random));
  const auto same = [](const Addition& a, const Addition& b) {
    return a.token == b.token && a.group == b.group && a.amount == b.amount;
  };
  for (std::size_t step = 0; step < encoder.lane_size(0); ++step) {
    for (std::size_t lane = 0; lane < 3 && step < encoder.lane_size(lane); ++lane) {
      decoder.lane(lane).append(repetitive_tokens(5, random));  // A wrong path, as in repair.
      decoder.lane(lane).truncate(step);
      const std::vector<Addition> expected = rule_.additions(encoder.sources(lane, step), row);
      ASSERT_FALSE(expected.empty());
      ASSERT_TRUE(
          std::ranges::equal(expected, rule_.additions(decoder.sources(lane, step), row), same))
          << lane << ' ' << step;
      decoder.lane(lane).push(encoder.lane(lane).tokens()[step]);
    }
  }
}

TEST_P(Mixing, NeverWidensTheSpreadOfErrors) {
  Random random(2);
  const TokenHistory history(0, {}, 64);
  Predictor predictor({.window = 64, .framing = Framing::kFrameV1}, history, kVocabulary, 3000, 1);
  predictor.fill(repetitive_tokens(3000, random));
  for (std::size_t step = 1; step < 3000; ++step) {
    Blend blend{{{1, static_cast<Token>(random.below(kVocabulary)),
                  static_cast<std::uint8_t>(random.below(16))}}};
    for (std::uint8_t& grade : blend.gains.grades) grade = random.below(8);
    const auto mixed = [&](const Logits& logits) {
      std::vector<float> row = row_of(logits);
      apply_biases(blend.biases, 1, row);
      mix(rule_.additions(predictor.sources(0, step), row), blend.gains, row);
      return row;
    };
    Logits logits = make_logits(kShapes.at(step % kShapes.size()), kVocabulary, random);
    const std::vector<float> before = mixed(logits);
    scattered(0.25, random)(logits, 0);
    std::vector<float> errors = mixed(logits);
    ASSERT_NEAR(std::accumulate(errors.begin(), errors.end(), 0.0), 1, 5e-5);
    for (std::size_t y = 0; y < kVocabulary; ++y) errors[y] = std::log(errors[y] / before[y]);
    ASSERT_LT(std::ranges::max(errors) - std::ranges::min(errors), 0.25 + 1e-4);
  }
}

TEST_P(Mixing, PredictsACopyOfTextThatTheModelCannotSee) {
  Random random(3);
  std::vector<Token> tokens(300);
  for (Token& token : tokens) token = random.below(kVocabulary);
  const TokenIndex text = index_of(tokens);
  const TokenIndex copy = index_of(tokens);
  double bits = 0;
  for (std::size_t step = 20; step < tokens.size(); ++step) {
    std::vector<float> row(kVocabulary, 1.0F / kVocabulary);
    const std::vector<Source> sources = {{&copy, step, 0, 4096},
                                         {&text, text.size(), SIZE_MAX, 4096}};
    mix(rule_.additions(sources, row), {}, row);
    bits -= std::log2(row[tokens[step]]);
  }
  EXPECT_LT(bits / 280, 2);  // Unmixed, 7.6.
}

TEST(Mix, KeepsEveryProbabilityANormalFloat) {
  std::vector<float> row = {1, 1e-35F};
  const Addition huge{0, 0, 1e12F};
  mix({&huge, 1}, {}, row);
  EXPECT_FLOAT_EQ(row[0], 1);
  EXPECT_TRUE(std::isnormal(row[1]));
}

TEST(Evidence, IsAsTheSpecificationCountsIt) {
  // 34 is "A", 3 is " 1", and 161 is a space and the byte 0x80. The window starts at step 3.
  const TokenIndex lane = index_of({3, 34, 161, 9, 34, 161, 3, 34});
  const TokenIndex memory = index_of({34, 3});
  const std::vector<Source> sources = {{&lane, 8, 3, 4096}, {&memory, 2, SIZE_MAX, 4096}};
  Evidence evidence;
  gather_evidence(sources, traits_of(vocabulary()), evidence);
  EXPECT_EQ(evidence.inputs,
            (std::array<std::uint8_t, kStepInputs>{10, 10, 8, 4, 0, 6, 4, 3, 6, 4, 16, 0, 0}));
  std::ranges::sort(evidence.candidates, {}, &Candidate::token);
  const std::vector<Candidate> expected = {
      {3, {4, 6, 6, 46, 0, 6, 16, 0, 16, 0, 4, 0, 0, 0, 4, 0, 1, 0, 0}, 1, true},
      {9, {4, 0, 4, 42, 0, 6, 16, 0, 16, 0}},
      {34, {6, 6, 8, 48, 0, 4, 0, 16, 0, 0}},
      {161, {4, 4, 6, 44, 6, 6, 16, 0, 0, 16, 6, 4, 0, 0, 6, 4, 3, 16, 16}, 2, true}};
  EXPECT_EQ(evidence.candidates, expected);
}

/// The network as docs/mixing.md has it, in integers.
Terms plain_factors(const std::vector<std::int64_t>& inputs) {
  Terms factors{};
  for (std::size_t term = 0; term < kTerms; ++term) {
    auto output = static_cast<std::int64_t>(kNetwork.output_biases[term]);
    for (std::size_t unit = 0; unit < kHiddenUnits; ++unit) {
      auto sum = static_cast<std::int64_t>(kNetwork.hidden_biases[unit]);
      for (std::size_t i = 0; i < inputs.size(); ++i) {
        const Hidden& row =
            i < kStepInputs ? kNetwork.of_step[i] : kNetwork.of_candidate[i - kStepInputs];
        sum += inputs[i] * static_cast<std::int64_t>(row[unit]);
      }
      output += std::clamp<std::int64_t>(sum, 0, 8191) *
                static_cast<std::int64_t>(kNetwork.of_hidden[term][unit]);
    }
    const double octaves = std::clamp(static_cast<double>(output) / 16384, -32.0, 12.0);
    factors[term] =
        static_cast<float>(std::exp2(std::floor(octaves)) * (1 + octaves - std::floor(octaves)));
  }
  return factors;
}

TEST(Network, FloatsGiveExactlyWhatIntegersDo) {
  Random random(4);
  for (int round = 0; round < 5000; ++round) {
    std::array<std::uint8_t, kStepInputs> shared{};
    Candidate candidate{.match_length = 1};
    std::vector<std::int64_t> inputs;
    for (const std::span<std::uint8_t> part :
         {std::span<std::uint8_t>(shared), {candidate.inputs}}) {
      for (std::uint8_t& input : part) inputs.push_back(input = random.below(1 + round % 57));
    }
    ASSERT_EQ(kNetwork.factors(kNetwork.hidden(kNetwork.shared_sums(shared), candidate)),
              plain_factors(inputs));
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

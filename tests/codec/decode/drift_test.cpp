// The whole pipeline under made-up drift, with mixing and lanes: the certificate, then repair.
#include <gtest/gtest.h>

#include <map>

#include "codec/batch.hpp"
#include "noise.hpp"
#include "predict/predictor.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

/// The flat model's own logits cannot drift, so an attack can use the whole margin. Other tests
/// need rows that depend on the context.
struct Trip {
  Trip(const char* model, std::string original, int lanes, int format = 2)
      : options(tiny(model)), text(std::move(original)) {
    options.lanes = lanes;
    options.format = format;
    archive = compress(text, options);
    Runtime runtime(options);
    const LoadedModel loaded = runtime.models.chosen();
    const Settings settings = runtime.chosen_settings();
    margin = static_cast<float>(settings.coder.margin);
    const std::vector<Token> tokens = loaded.model->tokenize(text, TokenRules::kVersion2);
    const TokenHistory history = *first_history(runtime.options, *loaded.model, settings);
    Predictor predictor(settings, history, loaded.model->vocabulary_size(), tokens.size(), lanes);
    predictor.fill(tokens);
    for (std::size_t lane = 0; lane < predictor.lanes(); ++lane) {
      for (std::size_t step = 0; step < predictor.lane_size(lane); ++step) {
        truths[lab::hash_of(predictor.context(lane, step))] = {
            predictor.lane(lane).tokens()[step], predictor.lane_size(lane) - 1 - step};
      }
    }
  }

  /// Lowers the true token's logit by `nats(steps left in its lane)`.
  template <class Nats>
  [[nodiscard]] LogitFilter against_truth(const Nats& nats) const {
    return [this, nats](std::span<const Token> context, std::span<float> logits) {
      const auto truth = truths.find(lab::hash_of(context));
      if (truth != truths.end()) logits[truth->second.first] -= nats(truth->second.second);
    };
  }

  /// Whether the text comes back. It never comes back wrong.
  bool decodes(const LogitFilter& filter, bool repair) {
    Options chosen = options;
    if (!repair) chosen.repair_budget = 0;
    Runtime runtime(chosen);
    runtime.models.filter = filter;
    const std::string_view view = archive;
    const Outcome outcome = decompress_each(runtime, {&view, 1})[0];
    statistics = runtime.statistics;
    EXPECT_EQ(outcome.bytes, outcome.error ? "" : text);
    EXPECT_TRUE(!outcome.error || outcome.error->code() == ErrorCode::kDrift);
    return !outcome.error;
  }

  Options options;
  float margin = 0;
  std::string text;
  std::string archive;
  std::map<std::uint64_t, std::pair<Token, std::size_t>> truths;
  Statistics statistics;
};

std::string with_repeats(std::size_t bytes) {
  std::string text;
  for (std::uint64_t i = 0; text.size() < bytes; ++i)
    text += babble(150, i) + babble(30, i % 7) + " sea#";
  return replaced(text, "\n", "");
}

TEST(Drift, TheCertificateHoldsWithMixingOverThousandsOfTokens) {
  for (const auto& [lanes, format] : {std::pair{1, 1}, {4, 1}, {1, 2}, {4, 2}}) {
    Trip trip("flat", with_repeats(20'000), lanes, format);
    EXPECT_EQ(trip.margin, format == 1 ? 0.25F : 0.1F);
    EXPECT_TRUE(
        trip.decodes(trip.against_truth([&](std::size_t) { return trip.margin - 1e-4F; }), false));
    EXPECT_GT(trip.statistics.tokens, 4000U);
    EXPECT_LT(trip.statistics.smallest_lead, trip.margin / 5);  // The attack did bite.
    EXPECT_FALSE(
        trip.decodes(trip.against_truth([&](std::size_t) { return 2 * trip.margin; }), false));
  }
}

TEST(Drift, RepairCostsNothingWhileLeadsAreHealthy) {
  Trip trip("tiny", with_repeats(10'000), 2);
  EXPECT_TRUE(trip.decodes({}, true));
  EXPECT_EQ(trip.statistics.steps, trip.statistics.tokens);
  EXPECT_EQ(trip.statistics.repairs, 0U);
}

TEST(Drift, RepairRecoversWhatPlainDecodingLoses) {
  for (const auto& [lanes, format] : {std::pair{1, 1}, {5, 1}, {1, 2}, {5, 2}}) {
    Trip trip("tiny", with_repeats(10'000), lanes, format);
    const LogitFilter drift = lab::gaussian_drift(0.48 * trip.margin);
    EXPECT_FALSE(trip.decodes(drift, false));
    EXPECT_TRUE(trip.decodes(drift, true));
    EXPECT_GT(trip.statistics.repairs, 0U);
    EXPECT_LT(trip.statistics.smallest_lead, 0);
    EXPECT_LT(trip.statistics.steps, 3 * trip.statistics.tokens);
  }
}

TEST(Drift, RepairFindsWrongTokensAtTheEndsOfLanes) {
  for (const int format : {1, 2}) {
    std::uint64_t repairs = 0;
    for (std::uint64_t seed = 0; seed < 10; ++seed) {
      Trip trip("tiny", replaced(babble(1200, seed), "\n", ""), 3, format);
      EXPECT_TRUE(trip.decodes(
          trip.against_truth([](std::size_t left) { return left == 0 ? 0.6F : 0; }), true))
          << format << ' ' << seed;
      repairs += trip.statistics.repairs;
    }
    EXPECT_GT(repairs, 2U);
  }
}

TEST(Drift, HopelessDriftFailsWithinTheBudget) {
  Trip trip("tiny", with_repeats(5000), 2);
  trip.options.repair_budget = 2;
  EXPECT_FALSE(trip.decodes(lab::gaussian_drift(2), true));
  EXPECT_LT(trip.statistics.steps, 3 * trip.truths.size() + 1100);
}

TEST(Drift, DraftsLetOneEngineCallServeSeveralSteps) {
  const std::string text = babble(400) + babble(400) + babble(400);
  const std::string archive = compress(text, tiny());
  const std::string_view view = archive;
  Runtime runtime(tiny());
  // The logits of a call's first row always lie at the start of the engine's buffer.
  std::map<const float*, std::size_t> rows_by_place;
  runtime.models.filter = [&](std::span<const Token>, std::span<float> logits) {
    ++rows_by_place[logits.data()];
  };
  EXPECT_EQ(decompress_each(runtime, {&view, 1})[0].bytes, text);
  std::size_t calls = 0;
  for (const auto& [place, rows] : rows_by_place) calls = std::max(calls, rows);
  EXPECT_LT(calls, runtime.statistics.steps * 2 / 3);
}

}  // namespace
}  // namespace driftzip::test

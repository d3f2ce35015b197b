#include "cm/context_model.hpp"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include "cm/logistic.hpp"
#include "cm/samples.hpp"
#include "driftzip/error.hpp"

namespace driftzip::cm {
namespace {

std::vector<Span> joined(const std::vector<Span>& spans) {
  std::vector<Span> result;
  for (const Span& span : spans) {
    if (result.empty() || result.back().end != span.begin) result.push_back(span);
    result.back().end = span.end;
  }
  return result;
}

class EitherStrength : public testing::TestWithParam<Strength> {
 protected:
  static std::string payload_of(std::string_view text) {
    return encode(ContextModel(GetParam()).analyse(text));
  }

  static bool is_damaged(std::string_view payload, std::size_t size, std::string_view text) {
    try {
      EXPECT_EQ(ContextModel(GetParam()).decode(payload, size, text).size(), size);
    } catch (const Error& error) {
      EXPECT_EQ(error.code(), ErrorCode::kDamaged);
      return true;
    }
    return false;
  }
};

INSTANTIATE_TEST_SUITE_P(ContextModel, EitherStrength,
                         testing::Values(Strength::kFast, Strength::kFull));

TEST_P(EitherStrength, BlocksOfAnySizeRoundTripWithAnySpans) {
  for (std::uint64_t seed = 0; seed < 6; ++seed) {
    Samples samples(seed);
    const std::string text = samples.medley();
    ContextModel writer(GetParam());
    ContextModel reader(GetParam());
    for (std::size_t at = 0; at < text.size();) {
      const std::string block = text.substr(at, samples.below(seed == 0 ? 4 : 3000));
      at += block.size();
      const auto spans = samples.spans(block.size(), std::size_t{2} << samples.below(12));
      const std::string payload = encode(writer.analyse(block), spans);
      std::vector<Span> found;
      ASSERT_EQ(reader.decode(payload, block.size(), span_text(block, spans), &found), block);
      ASSERT_EQ(found, joined(spans));
    }
    EXPECT_EQ(reader.history_bytes(), text.size());
    EXPECT_LT(reader.modelled_bytes(), text.size() - 1000);
  }
}

TEST_P(EitherStrength, TheStateDependsOnlyOnTheBytes) {
  Samples samples(1);
  const std::string first = samples.medley();
  const std::string second = samples.medley();
  ContextModel analysed(GetParam());
  const Analysis analysis = analysed.analyse(first);
  const Analysis expected = analysed.analyse(second);

  ContextModel learned(GetParam());
  learned.learn(first.substr(0, 777));
  learned.learn(first.substr(777));
  EXPECT_TRUE(learned.analyse(second) == expected);

  ContextModel decoded(GetParam());
  const auto spans = samples.spans(first.size(), 200);
  ASSERT_EQ(decoded.decode(encode(analysis, spans), first.size(), span_text(first, spans)), first);
  EXPECT_TRUE(decoded.analyse(second) == expected);
}

TEST_P(EitherStrength, EveryInstructionSetGivesTheSameBits) {
  const std::string text = Samples(2).medley();
  const std::string expected = payload_of(text);
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    EXPECT_EQ(payload_of(text), expected) << hwy::TargetName(target);
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST_P(EitherStrength, GarbageGivesABlockOrAnError) {
  Samples samples(3);
  const std::string text = samples.medley();
  const auto spans = samples.spans(text.size(), 300);
  const std::string payload = encode(ContextModel(GetParam()).analyse(text), spans);
  int damaged = 0;
  for (int trial = 0; trial < 8; ++trial) {
    std::string changed = payload;
    changed[samples.below(changed.size())] ^= 16;
    damaged += is_damaged(changed, text.size(), span_text(text, spans)) ? 1 : 0;
    is_damaged(samples.noise(samples.below(300)), 2000, "");
  }
  EXPECT_GE(damaged, 4);
  is_damaged("", 5000, "");
  is_damaged(std::string(3000, '\xff'), 5000, "");
}

TEST_P(EitherStrength, TheSpansTextMustBeUsedUpExactly) {
  const std::string block = "one two three";
  const std::vector<Span> spans = {{4, 7}};
  const std::string payload = encode(ContextModel(GetParam()).analyse(block), spans);
  EXPECT_FALSE(is_damaged(payload, block.size(), "two\n"));
  EXPECT_TRUE(is_damaged(payload, block.size(), "two"));
  EXPECT_TRUE(is_damaged(payload, 7, "two\nmore\n"));
  EXPECT_TRUE(is_damaged(payload, block.size(), "far too long to fit\n"));
  EXPECT_TRUE(is_damaged("", 0, "\n"));
}

TEST_P(EitherStrength, ARepeatIsCopiedFromFarBackAcrossSkippedBlocks) {
  Samples samples(4);
  const std::string document = samples.prose(1500);
  const std::string between = samples.noise(3 << 20);
  std::string second = document;
  second.replace(30'000, 5, "a change of length");
  second.erase(60'000, 300);
  ContextModel writer(GetParam());
  ContextModel reader(GetParam());
  for (ContextModel* model : {&writer, &reader}) {
    model->skip(document);
    model->skip(between);
  }
  const std::string payload = encode(writer.analyse(second));
  EXPECT_LT(payload.size(), 160);
  EXPECT_LT(writer.modelled_bytes(), 4000);
  EXPECT_EQ(reader.decode(payload, second.size()), second);
}

TEST_P(EitherStrength, ABlockThatGoesOnRepeatingIsFree) {
  const std::string log = Samples(5).log(200);
  ContextModel model(GetParam());
  model.learn(log + log);
  const std::size_t modelled = model.modelled_bytes();
  EXPECT_EQ(encode(model.analyse(log + log + log)), "");
  EXPECT_EQ(model.modelled_bytes(), modelled);
}

TEST_P(EitherStrength, ThePayloadTakesWhatTheAnalysisSays) {
  const Analysis analysis = ContextModel(GetParam()).analyse(Samples(6).log(200));
  EXPECT_NEAR(encode(analysis).size(), static_cast<double>(analysis.cost) / kBit / 8, 3);
}

TEST_P(EitherStrength, RecordsCostLittleMoreThanTheirEntropy) {
  Samples samples(7);
  EXPECT_LT(payload_of(samples.log(1000)).size(), 1000 * 12 / 8.0 * 1.4);
  EXPECT_LT(payload_of(samples.table(1000)).size(), 1000 * 8 / 8.0 * 1.4);
  EXPECT_LT(payload_of(samples.json_lines(1000)).size(), 1000 * 5 / 8.0 * 1.4);
  EXPECT_LT(payload_of(samples.noise(5000)).size(), 5000 * 1.04);
}

TEST_P(EitherStrength, EveryByteValueCanFollowAWrongGuessOfItsNeighbour) {
  std::string text;
  std::size_t most_questions = 0;
  for (int rank = 0; rank < 256; ++rank) {
    text += std::string(40, static_cast<char>(kAlphabet.byte(rank)));
  }
  text += std::string(text.rbegin(), text.rend());
  const Analysis analysis = ContextModel(GetParam()).analyse(text);
  for (const ByteRecord& record : analysis.bytes) {
    most_questions = std::max<std::size_t>(most_questions, record.questions);
  }
  EXPECT_EQ(most_questions, 1 + Alphabet::kMaxDepth);
  EXPECT_EQ(ContextModel(GetParam()).decode(encode(analysis), text.size()), text);
}

TEST(SpanText, HasEachSpanOnLinesOfItsOwn) {
  const std::vector<Span> spans = {{0, 1}, {2, 7}, {7, 8}};
  EXPECT_EQ(span_text("a b\n\nc\nd e", spans), "a\nb\n\nc\nd\n");
}

}  // namespace
}  // namespace driftzip::cm

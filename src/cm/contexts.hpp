// The model's contexts. Each list begins with those that the fast strength uses.
#pragma once

#include <array>
#include <cstddef>

#include "cm/features.hpp"

namespace driftzip::cm {

using Context = std::array<Feature, 3>;

/// These keep the last bytes that followed them.
inline constexpr auto kSlotContexts = std::to_array<Context>({
    {kOrder1},
    {kOrder2},
    {kOrder3},
    {kOrder4},
    {kOrder6},
    {kOrder8},
    {kOrder16},
    {kWord, kOrder1},
    {kWord, kWord1, kOrder1},
    {kToken, kOrder1},
    {kSkeleton8, kDigits},
    {kLineSkeleton, kDigits},
    {kLineShape, kWord, kDigitCount},
    {kShape8, kDigitCount},
    {kField, kValue},
    {kField, kValue, kValue1},
    {kColumn, kAbove},
    {kPlain6, kOrder1},
    {kTopic, kShape4, kDigits},
    {kLongByte, kShortByte, kOrder1},
    {kField, kFieldByte, kFieldTrust},
    {kTemplateByte, kLineByte, kShape4},
    {kWord, kWord2, kOrder1},
    {kNumber1, kSkeleton4, kDigits},
    {kOrder5},
    {kOrder12},
    {kOrder24},
    {kLine},
    {kField, kValue, kValue2},
    {kField, kValue, kValue3},
    {kField, kValue, kFirstValue},
    {kField, kValue, kValueAbove},
    {kField, kWord, kOrder1},
    {kField, kValueSize},
    {kWord, kWord1, kWord2},
    {kWord, kWord1},
    {kWord, kWord3},
    {kWord, kGap},
    {kToken, kToken1},
    {kToken, kToken2, kOrder1},
    {kTopicAbove, kWord, kOrder1},
    {kTopic, kToken},
    {kPlain3},
    {kPlain12},
    {kSkeleton16, kDigitCount},
    {kSkeleton4, kDigitCount},
    {kDigits, kDigitCount},
    {kNumber2, kDigits, kShape4},
    {kShapeAbove, kLineShape, kWord},
    {kColumn, kOpening, kClasses},
    {kAbove, kAboveNext, kOrder1},
    {kFollowers1, kOrder1},
    {kFollowers2, kOrder1},
    {kSkip1},
    {kBracket, kShape4},
    {kIndent, kOffset, kBracket},
    {kCountedByte, kRepeatedByte, kSkeleton4},
    {kNone},
    {kColumn, kOpening},
    {kValue},
});

/// These keep a probability for each question, and so remember more than a slot's few bytes.
inline constexpr auto kCounterContexts = std::to_array<Context>({
    {kNone},
    {kOrder1},
    {kOrder2},
    {kOrder3},
    {kWord, kOrder1},
    {kField, kValueSize},
    {kShape4, kDigitCount},
    {kLineByte, kLineTrust},
    {kOrder4},
    {kOrder6},
    {kField, kValue},
    {kField, kOrder1},
    {kClasses},
    {kSkeleton8, kDigits},
    {kLongByte, kLongTrust},
    {kColumn, kOpening},
    {kCountedByte, kRepeatedByte, kRepeatedTrust},
    {kBracket, kOrder1},
    {kWord, kWord1},
    {kFieldByte, kFieldTrust, kField},
});

/// The first slot contexts are plain orders, from short to long.
inline constexpr std::size_t kOrderContexts = 7;

struct Shape {
  std::size_t slots;
  std::size_t counters;
  std::size_t mixers;
};
inline constexpr Shape kFastShape = {24, 8, 5};
inline constexpr Shape kFullShape = {kSlotContexts.size(), kCounterContexts.size(), 10};

}  // namespace driftzip::cm

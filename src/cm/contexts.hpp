// The model's contexts. Each list begins with those that the fast strength uses.
#pragma once

#include <array>
#include <cstddef>

#include "cm/features.hpp"

namespace driftzip::cm {

using Context = std::array<Feature, 3>;

/// Each of these has slots, which keep the last different bytes that followed it.
inline constexpr auto kSlotContexts = std::to_array<Context>({
    {kOrder1},
    {kOrder2},
    {kOrder3},
    {kOrder4},
    {kOrder6},
    {kOrder12},
    {kWord, kOrder1},
    {kWord, kWord1, kOrder1},
    {kToken, kOrder1},
    {kSkeleton8, kDigits},
    {kLineShape, kWord, kDigitCount},
    {kAbove, kAboveNext, kOrder1},
    {kField, kValue},
    {kTopic, kShape4, kDigits},
    {kLongByte, kShortByte, kOrder1},
    {kField, kFieldByte, kFieldTrust},
    {kTemplateByte, kLineByte, kShape4},
    {kCountedByte, kRepeatedByte, kSkeleton4},
    {kShape8, kDigitCount},
    {kWord, kGap},
    {kLine},
    {kField, kValue, kValueAbove},
    {kPlain6, kOrder1},
    {kField, kValue, kValue1},
    {kOrder8},
    {kOrder16},
    {kLineSkeleton, kDigits},
    {kColumn, kAbove},
    {kWord, kWord2, kOrder1},
    {kNumber1, kSkeleton4, kDigits},
    {kField, kValue, kValue2},
    {kField, kValue, kFirstValue},
    {kField, kWord, kOrder1},
    {kWord, kWord1},
    {kToken, kToken2, kOrder1},
    {kTopicAbove, kWord, kOrder1},
    {kTopic, kToken},
    {kPlain3},
    {kSkeleton16, kDigitCount},
    {kSkeleton4, kDigitCount},
    {kDigits, kDigitCount},
    {kShapeAbove, kLineShape, kWord},
    {kColumn, kOpening, kClasses},
    {kFollowers1, kOrder1},
    {kFollowers2, kOrder1},
    {kSkip1},
    {kBracket, kShape4},
    {kIndent, kOffset, kBracket},
    {kValue},
    {kTopic, kNumber1, kDigits},
});

/// These keep a probability for each question, and so never forget a rare byte.
inline constexpr auto kCounterContexts = std::to_array<Context>({
    {kOrder1},
    {kOrder2},
    {kOrder3},
    {kWord, kOrder1},
    {kField, kValueSize},
    {kShape4, kDigitCount},
    {kPlace, kDrift, kDigitCount},
    {kLineByte, kLineTrust},
    {kClasses},
    {kField, kOrder1},
    {kNone},
    {kOrder4},
    {kField, kValue},
    {kDrift, kRepeatedTrust},
    {kSkeleton8, kDigits},
    {kLongByte, kLongTrust},
    {kColumn, kOpening},
    {kCountedByte, kRepeatedByte, kRepeatedTrust},
    {kBracket, kOrder1},
    {kWord, kWord1},
    {kFieldByte, kFieldTrust, kField},
});

/// The first slot contexts are plain orders, from short to long.
inline constexpr std::size_t kOrderContexts = 6;

struct Shape {
  std::size_t slots;
  std::size_t counters;
  std::size_t mixers;
  /// A byte is taken as sure, or is guessed, if the chance of a miss is below these, in 2^-16.
  int sure_doubt;
  int guess_doubt;
};
inline constexpr Shape kFastShape = {15, 7, 6, 500, 7000};
inline constexpr Shape kFullShape = {kSlotContexts.size(), kCounterContexts.size(), 16, 100, 1000};

}  // namespace driftzip::cm

#include "codec/group_context.hpp"

#include <gtest/gtest.h>

#include "base/checksum.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

std::string coded(GroupContext& context, const std::string& block,
                  const ContextSettings& settings) {
  context.begin_block(static_cast<std::uint32_t>(block.size()));
  return cm::encode(context.model(settings).analyse(block));
}

void pass(GroupContext& context, const std::string& block, bool learnt) {
  context.begin_block(static_cast<std::uint32_t>(block.size()));
  context.pass(block, learnt);
}

TEST(GroupContext, CatchesUpWithThePrimingTextAndWaitingBlocksInOrder) {
  const Options options{.prime = noise(100, 7) + babble(GroupContext::kLearntPrimeBytes)};
  GroupContext context(options);
  pass(context, noise(900), false);
  pass(context, babble(700, 2), true);

  cm::ContextModel by_hand(cm::Strength::kFast);
  by_hand.skip(options.prime.substr(0, 100));
  by_hand.learn(options.prime.substr(100));
  by_hand.skip(noise(900));
  by_hand.learn(babble(700, 2));
  const std::string block = babble(300, 3) + noise(900);
  EXPECT_EQ(coded(context, block, {.prime = checksum32(options.prime)}),
            cm::encode(by_hand.analyse(block)));
}

TEST(GroupContext, StartsAnewAtTheBlockThatWouldPassItsReach) {
  const Options options;
  const std::string block = noise(2000);
  const auto size_after = [&](std::uint64_t earlier_bytes) {
    GroupContext context(options);
    context.begin_block(static_cast<std::uint32_t>(earlier_bytes - block.size()));
    pass(context, block, false);
    return coded(context, block, {}).size();
  };
  EXPECT_LT(size_after(GroupContext::kReach - block.size()), 500U);
  EXPECT_GE(size_after(GroupContext::kReach - block.size() + 1), block.size());
}

TEST(GroupContext, RefusesOtherSettingsAndAnotherPrimingText) {
  const Options options{.prime = "one"};
  GroupContext context(options);
  EXPECT_EQ(error_of([&] { coded(context, "a", {.prime = checksum32("two")}); }),
            ErrorCode::kWrongPrime);
  coded(context, "a", {cm::Strength::kFast});
  EXPECT_EQ(error_of([&] { coded(context, "a", {cm::Strength::kFull}); }), ErrorCode::kDamaged);
}

TEST(GroupContext, CountsBlocksThatItHasLetGo) {
  const Options options;
  GroupContext context(options, 5000);
  for (int i = 0; i < 100; ++i) pass(context, "a", false);
  EXPECT_GT(context.memory_in_use(), 5000U);
}

}  // namespace
}  // namespace driftzip::test

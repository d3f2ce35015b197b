// The context model's bits are part of the format. If one of these fails, archives no longer open:
// undo the change, and leave the numbers alone.
#include <gtest/gtest.h>

#include "base/hash.hpp"
#include "cm/context_model.hpp"
#include "cm/samples.hpp"

namespace driftzip::cm {
namespace {

/// Codes blocks with one model, and keeps a hash of their payloads.
class Payloads {
 public:
  explicit Payloads(Strength strength) : model(strength) {}

  void add(std::string_view block, std::span<const Span> spans = {}) {
    const std::string payload = encode(model.analyse(block), spans);
    for (const char byte : payload) hash = fold(hash, static_cast<std::uint8_t>(byte));
    hash = fold(hash, payload.size());
  }

  ContextModel model;
  std::uint64_t hash = 0;
};

std::uint64_t records(Strength strength) {
  Samples samples(11);
  Payloads payloads(strength);
  payloads.add(samples.log(400));
  payloads.add(samples.table(400));
  payloads.add(samples.json_lines(400));
  return payloads.hash;
}

std::uint64_t spans_and_copies(Strength strength) {
  Samples samples(12);
  Payloads payloads(strength);
  const std::string old = samples.medley();
  payloads.model.skip(old);
  payloads.model.skip(samples.noise(300'000));
  payloads.model.learn(samples.prose(10));
  for (const std::size_t scale : {8, 60, 900}) {
    const std::string block = samples.medley() + old;
    payloads.add(block, samples.spans(block.size(), scale));
  }
  return payloads.hash;
}

/// Enough that is new for the full strength's tables to reach their largest size.
std::uint64_t full_tables(Strength strength) {
  Samples samples(13);
  Payloads payloads(strength);
  payloads.add(samples.log(50));
  payloads.add(samples.noise(70'000));
  payloads.add(samples.log(50));
  return payloads.hash;
}

TEST(GoldenPayloads, AtTheFastStrength) {
  EXPECT_EQ(records(Strength::kFast), 15214754432045748136U);
  EXPECT_EQ(spans_and_copies(Strength::kFast), 3553021587482621811U);
  EXPECT_EQ(full_tables(Strength::kFast), 17378185006593652318U);
}

TEST(GoldenPayloads, AtTheFullStrength) {
  EXPECT_EQ(records(Strength::kFull), 17278350651352534228U);
  EXPECT_EQ(spans_and_copies(Strength::kFull), 15162120021592562521U);
  EXPECT_EQ(full_tables(Strength::kFull), 10710987602677680733U);
}

}  // namespace
}  // namespace driftzip::cm

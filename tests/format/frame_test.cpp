#include "format/frame.hpp"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "base/checksum.hpp"
#include "format/base64.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

Settings in_version_1(Settings settings) {
  settings.framing = Framing::kFrameV1;
  return settings;
}

Block model_block(std::uint32_t size, const Settings& settings) {
  return {.kind = Block::Kind::kModel,
          .size = size,
          .checksum = 77,
          .payload = noise(size / 5),
          .settings = in_version_1(settings),
          .tokens = size / 3,
          .mixed = true};
}

TEST(Checksums, MatchTheirPublishedValues) {
  EXPECT_EQ(crc16("123456789"), 0x29B1);
  EXPECT_EQ(checksum32(""), 0x02CC5D05U);
  EXPECT_EQ(Checksum64().value(), 0xEF46DB3751D8E999U);
}

TEST(Checksums, RunningCrcsGiveThatOfAnyStretch) {
  const std::string bytes = noise(5000);
  PrefixCrcs crcs;
  Random random(1);
  for (std::size_t start = 0; start < 4000; start += random.below(300)) {
    const std::string_view stretch = std::string_view(bytes).substr(start, random.below(400));
    EXPECT_EQ(crcs.crc_of(stretch, start), crc16(stretch));
  }
}

TEST(Frame, OneBlockWithAPresetSpendsAtMostSixteenBytes) {
  const auto overhead = [](std::uint32_t size, const Settings& settings) {
    return write_block(model_block(size, settings), true).size() - size / 5;
  };
  for (const std::uint32_t size : {5U, 2000U, 32'000U, kMaxBlockBytes}) {
    EXPECT_LE(overhead(size, {.model = {.preset = 1}}), 16U);
  }
  EXPECT_LE(overhead(3000, {.model = {1}, .overlap = 8, .coder = {Coder::kBucket, 2.408}}), 16U);
}

TEST(Frame, ParsesWhatWasWrittenAByteAtATime) {
  const Settings settings = in_version_1({{0, 0xABCDEF012345},
                                          64,
                                          12,
                                          true,
                                          99,
                                          {Coder::kBucket, storable_margin(1.23456), 7,
                                           parse_buckets("edges:0.5,0.1", "huffman:3,1", 1)}});
  const Block block = model_block(300, settings);
  FrameParser parser;
  for (const char byte : write_block(block, true)) {
    ASSERT_FALSE(parser.next());
    EXPECT_EQ(error_of([&] { parser.finish(); }), ErrorCode::kTruncated);
    parser.feed({&byte, 1});
  }
  const Block parsed = parser.next().value_or(Block{});
  EXPECT_EQ(parsed.settings, settings);
  EXPECT_EQ(parsed.payload, block.payload);
  EXPECT_EQ(parsed.tokens, 100U);
  EXPECT_NO_THROW(parser.finish());
}

TEST(Frame, MarginsRoundUpToFourDigits) {
  EXPECT_EQ(storable_margin(0.25), 0.25);
  EXPECT_EQ(storable_margin(2 * std::log(3.3333)), 2.408);
  EXPECT_EQ(storable_margin(4e-5), 4e-5);
  EXPECT_EQ(storable_margin(0.123401), 0.1235);
}

TEST(Base64, MatchesTheStandardAndSurvivesMail) {
  Base64Encoder encoder;
  EXPECT_EQ(encoder.feed("fooba"), "");
  EXPECT_EQ(encoder.finish(), "Zm9vYmE=\n");
  Base64Decoder decoder;
  EXPECT_EQ(decoder.feed("Zm9v*YmE="), "foo");
  EXPECT_TRUE(decoder.stopped());
  EXPECT_TRUE(rc::check([&](const std::string& bytes) {
    std::string text = encoder.feed(bytes);
    text = " \t" + replaced(text + encoder.finish(), "\n", " \r\n  ");
    RC_ASSERT(Base64Decoder().feed(text + text) == bytes + bytes);
  }));
}

}  // namespace
}  // namespace driftzip::test

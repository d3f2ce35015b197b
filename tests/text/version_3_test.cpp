// tests/rescue/test_version_3_transforms.py checks what these steps make of real forms.
#include <gtest/gtest.h>

#include "support/product.hpp"
#include "support/tar_records.hpp"
#include "text/transform.hpp"

namespace driftzip::test {
namespace {

constexpr std::array<std::string_view, 3> kForms = {
    "Un caf=C3=A9 cr=C3=A8me=\n, s'il vous pla=C3=AEt.\n", "\x1B$@$3$s$K$A$O\x1B(J\n",
    "Content-Type: a/b; charset=koi8-r\n\n\xC4\xC1\nContent-Type: a/b; "
    "charset=utf-8\n\n\xD0\xB4\n"};

std::string undo(const ModelText& parts, std::string_view side, Transforms version) {
  return from_model_text(parts.text, SideReader(side), parts.literals, version);
}

TEST(Version3Transforms, Version2RefusesTheNewSteps) {
  for (const std::string_view form : kForms) {
    ModelText parts = to_model_text(form, true, Transforms::kVersion3);
    parts.drop_bytes({});
    const std::string side = parts.side.finish();
    EXPECT_EQ(undo(parts, side, Transforms::kVersion3), form);
    EXPECT_EQ(error_of([&] { undo(parts, side, Transforms::kVersion2); }), ErrorCode::kTooNew);
  }
}

TEST(Version3Transforms, AnySpliceOfTheFormsComesBack) {
  for (std::uint64_t seed = 0; seed < 500; ++seed) {
    std::string bytes;
    for (const std::uint8_t draw : noise(1 + seed % 12, seed)) {
      const std::string_view form = kForms[draw % 3];
      bytes += form.substr(draw / 3 % 8, form.size() - draw / 24);
    }
    for (ModelText& parts : model_text_candidates(bytes, true, Transforms::kVersion3)) {
      parts.drop_bytes(std::bitset<256>().set('e'));
      ASSERT_EQ(undo(parts, parts.side.finish(), Transforms::kVersion3), bytes);
    }
  }
}

TEST(Version3Transforms, AnyRecordsWithTarChecksumsComeBack) {
  constexpr std::array<std::string_view, 8> kValues = {
      "00000000005", "00000001000", "77777777777", "  12 ", "x", "L", "ustar", "\x80\xFF"};
  constexpr std::array<std::size_t, 8> kFields = {0, 100, 124, 124, 136, 156, 257, 329};
  for (std::uint64_t seed = 0; seed < 400; ++seed) {
    Random random(seed);
    std::string bytes;
    for (std::size_t records = 1 + random.below(8); records > 0; --records) {
      std::string record(512, '\0');
      for (std::size_t count = random.below(9); count > 0; --count) {
        const std::string_view value = kValues.at(random.below(8));
        record.replace(kFields.at(random.below(8)), value.size(), value);
      }
      bytes += random.below(4) > 0 ? with_tar_checksums(record) : record;
      if (random.below(8) == 0) bytes += noise(random.below(40), seed);
    }
    bytes.resize(bytes.size() - random.below(2) * random.below(512));
    ModelText parts = to_model_text(bytes, seed % 2 == 0, Transforms::kVersion3);
    parts.drop_bytes({});
    ASSERT_EQ(undo(parts, parts.side.finish(), Transforms::kVersion3), bytes) << seed;
  }
}

TEST(Version3Transforms, ForeignSideStreamsGiveBoundedTextOrAnError) {
  for (std::uint64_t seed = 0; seed < 600; ++seed) {
    SideWriter side;
    side.flag(false);  // No bytes were dropped.
    side.number(8 + seed % 4);
    side.flag(true);
    for (const std::uint8_t byte : noise(20, seed)) side.bits(byte, 8);
    try {
      const ModelText parts{.text = "caf\xC3\xA9 \xE3\x81\x93\n\xFF=", .literals = noise(600)};
      EXPECT_LE(undo(parts, side.finish(), Transforms::kVersion3).size(), 3U << 17);
    } catch (const Error& error) {
      EXPECT_TRUE(error.code() == ErrorCode::kDamaged || error.code() == ErrorCode::kTooNew);
    }
  }
}

}  // namespace
}  // namespace driftzip::test

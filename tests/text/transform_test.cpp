#include "text/transform.hpp"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "base/utf8.hpp"
#include "support/product.hpp"
#include "text/base64_digits.hpp"
#include "text/charsets.hpp"
#include "text/legacy/version_1.hpp"
#include "text/stages.hpp"

namespace driftzip::test {
namespace {

using namespace std::string_literals;

constexpr std::array kVersions = {Transforms::kVersion1, Transforms::kVersion2,
                                  Transforms::kVersion3};

std::string wrapped(std::string_view text, std::size_t width, const std::string& line_end = "\n") {
  std::string out;
  std::size_t column = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const std::size_t word = std::min(text.find_first_of(" \n", at + 1), text.size()) - at;
    const bool breaks = text[at] == ' ' && column + word > width;
    out += breaks ? line_end : std::string(1, text[at]);
    column = breaks ? line_end.size() - line_end.find('\n') - 1 : text[at] == '\n' ? 0 : column + 1;
  }
  return out;
}

std::string utf16(std::string_view text, bool big_endian) {
  std::string out;
  while (!text.empty()) {
    const auto [value, length] = first_code_point(text);
    out += {static_cast<char>(big_endian ? value >> 8 : value),
            static_cast<char>(big_endian ? value : value >> 8)};
    text.remove_prefix(length);
  }
  return out;
}

/// Random bytes would set off few transforms, so this joins fragments that set off all.
std::string tricky_bytes(Random& random) {
  static const std::vector<std::string> fragments = {"\r",
                                                     "\n",
                                                     "\r\n",
                                                     " ",
                                                     "  ",
                                                     "\n   ",
                                                     " \n",
                                                     "\xEF\xBB\xBF",
                                                     "\xFF\xFE",
                                                     "\xFE\xFF",
                                                     "\x00\xD8"s,
                                                     "\xDC\x00"s,
                                                     "\xE9",
                                                     "\x81",
                                                     "é",
                                                     "€",
                                                     "\xF0\x9F",
                                                     "\xED\xA0\x80",
                                                     "end.",
                                                     "a-\nb",
                                                     "c-d-e",
                                                     "-\n",
                                                     "\\u00e9",
                                                     "\\u00E9",
                                                     "\\ud83d",
                                                     "\\ude00",
                                                     "\x1B$B",
                                                     "\x1B(B",
                                                     "\x81\x30\x81\x30",
                                                     "=",
                                                     "=\n",
                                                     "=D0=B4",
                                                     "\x1B(J",
                                                     "\nContent-Type: a/b; charset=koi8-r\n",
                                                     "quoted-printable\n\n",
                                                     to_base64(babble(58), true),
                                                     to_base64(noise(120), true) + "\n",
                                                     std::string(9, '\0'),
                                                     std::string(300, ' '),
                                                     noise(200),
                                                     babble(40)};
  const std::string prose = wrapped(babble(random.below(900), random.next()), 20 + random.below(60),
                                    std::array{"\n", " \n", "\n  ", "\r\n"}.at(random.below(4)));
  std::string bytes = random.below(4) == 0 ? utf16(prose, random.below(2) == 0) : prose;
  for (std::size_t count = random.below(12); count > 0; --count) {
    const std::size_t at = random.below(3) == 0 ? 0 : random.below(bytes.size() + 1);
    bytes.insert(at, fragments[random.below(fragments.size())]);
  }
  return bytes;
}

TEST(Transforms, EachGivesBackAnyBytes) {
  const auto check = [](const std::string& bytes) {
    for (const auto& [forward, inverse] : {std::pair{&from_utf16, &restore_utf16},
                                           {&drop_byte_order_mark, &restore_byte_order_mark},
                                           {&from_windows_1252, &restore_windows_1252},
                                           {&unify_line_ends, &restore_line_ends},
                                           {&unescape, &restore_escapes},
                                           {&from_iso_2022_jp, &restore_iso_2022_jp},
                                           {&from_shifted, &restore_shifted},
                                           {&decode_quoted_printable, &restore_quoted_printable},
                                           {&unwrap_prose, &restore_wrapping},
                                           {&unwrap, &restore_wrapping}}) {
      SideWriter writer;
      const std::string text = forward(bytes, writer);
      const std::string side = writer.finish();
      SideReader reader(side);
      RC_ASSERT(inverse(text, reader) == bytes);
    }
    for (const bool normalise : {false, true}) {
      for (const Transforms version : kVersions) {
        for (ModelText& parts : model_text_candidates(bytes, normalise, version)) {
          parts.drop_bytes(std::bitset<256>().set('e').set(0xC3));
          RC_ASSERT(parts.text.find('e') == std::string::npos);
          RC_ASSERT(from_model_text(parts.text, SideReader(parts.side.finish()), parts.literals,
                                    version) == bytes);
        }
      }
    }
  };
  EXPECT_TRUE(rc::check(check));
  EXPECT_TRUE(rc::check([&](std::uint64_t seed) {
    Random random(seed);
    for (int i = 0; i < 20; ++i) check(tricky_bytes(random));
  }));
}

TEST(Transforms, SavedFormsBecomeThePlainTextForAFewBytes) {
  const std::string plain = text_file("orchard.txt");
  const std::string marked = "\xEF\xBB\xBF" + plain;
  for (const std::string& form :
       {replaced(plain, "\n", "\r\n"), replaced(plain, "\n", "\r"),
        replaced(plain, "\n\n", "\r\n\n"), marked, utf16(marked, false), utf16(marked, true),
        utf16(plain, false), replaced(plain, "é", "\xE9"), wrapped(plain, 72),
        wrapped(plain, 60, " \n"), wrapped(plain, 50, "\n    "),
        replaced(wrapped(plain, 72), "\n", "\r\n")}) {
    for (const Transforms version : kVersions) {
      const ModelText parts = to_model_text(form, true, version);
      EXPECT_EQ(parts.text, plain);
      EXPECT_LE(parts.side.finish().size(), 7U);
    }
  }
}

TEST(Transforms, JoinALineThatBreaksAfterAHyphen) {
  const std::string text =
      "the keepers of the light, a well-\nknown sight from the sea, went on\nwith their work, and "
      "the half-\nfinished tower grew taller with\nevery week that passed.\n";
  SideWriter side;
  EXPECT_EQ(unwrap(text, side),
            replaced(replaced(text, "-\n", "-"), "\n", " ").substr(0, text.size() - 3) + "\n");
}

TEST(Transforms, LeavePlainTextCodeAndAStrayByteAlone) {
  std::string code;
  for (int i = 0; i < 50; ++i) code += "  total += weights[" + std::to_string(i * i) + "];\n";
  for (const std::string& text :
       {text_file("ferry.txt"), code, text_file("orchard.txt") + "\xFF",
        "Съешь же ещё этих мягких булок.\n"s, "吾輩は猫である。名前はまだ無い。\n"s}) {
    for (const Transforms version : kVersions) {
      ModelText parts = to_model_text(text, true, version);
      parts.drop_bytes({});
      EXPECT_EQ(parts.text, text);
      EXPECT_EQ(parts.side.finish(), "");
    }
  }
}

TEST(Transforms, KeepBinaryDataAndRunsFromTheModel) {
  const std::string bytes = babble(1000) + noise(5000) + std::string(9000, '\0') + babble(1000);
  for (const Transforms version : kVersions) {
    const ModelText parts = to_model_text(bytes, true, version);
    EXPECT_NEAR(static_cast<double>(parts.text.size()), 2000, 100);
    EXPECT_NEAR(static_cast<double>(parts.literals.size()), 5000, 100);
  }
}

TEST(Transforms, BinaryDataDoesNotHideTheTextBesideIt) {
  for (std::size_t zeros = 0; zeros < 6000; zeros += 1000) {
    for (std::size_t binary = 1000; binary < 9000; binary += 1000) {
      const std::string bytes = babble(2000) + std::string(zeros, '\0') + noise(binary, binary);
      const ModelText parts = to_model_text(bytes, true, Transforms::kVersion2);
      EXPECT_TRUE(parts.text.starts_with(babble(1800))) << zeros << ' ' << binary;
    }
  }
}

TEST(Transforms, AWrongCharsetStillGivesBackTheBytes) {
  std::string bytes = noise(3000);
  for (const char lead : noise(300, 2))
    bytes += {lead, '0', '\x81', '5'};  // As gb18030's long codes.
  for (int number = 0; number < kCharsets; ++number) {
    SideWriter writer;
    const std::string text = from_charset(bytes, {Charset(number), 1}, writer);
    const std::string side = writer.finish();
    SideReader reader(side);
    EXPECT_TRUE(restore_charset(text, reader) == bytes) << Charset(number).name();
  }
}

TEST(Transforms, KeepTheLinesOfALogAndOfAList) {
  for (const std::string start : {"worker 7 says", "-"}) {
    std::string lines;
    for (int i = 0; i < 40; ++i) lines += start + babble(50, i) + "ok\n";
    EXPECT_EQ(to_model_text(lines, true, Transforms::kVersion2).text, lines);
  }
}

TEST(Transforms, ShowTheLinesAsTheyWere) {
  const std::string lines = wrapped(text_file("orchard.txt"), 60);
  for (const Transforms version : kVersions) {
    for (const std::string& text : {lines, "One line.\n"s}) {
      const ModelText parts = to_model_text(replaced(text, "\n", "\r\n"), true, version);
      EXPECT_EQ(with_line_breaks(parts, version), text);
    }
  }
}

TEST(Transforms, AReservedNumberIsTooNew) {
  const auto error_for = [](std::uint32_t step, std::uint32_t charset) {
    ModelText parts{.text = "text"};
    parts.side.number(step);
    parts.side.flag(true);
    parts.side.bits(charset, 6);
    parts.drop_bytes({});
    const std::string side = parts.side.finish();
    return error_of(
        [&] { return from_model_text("text", SideReader(side), "", Transforms::kVersion2); });
  };
  EXPECT_EQ(error_for(2, kCharsets - 1), std::nullopt);
  EXPECT_EQ(error_for(2, kCharsets), ErrorCode::kTooNew);
  EXPECT_EQ(error_for(20, 0), ErrorCode::kTooNew);
}

TEST(Printable, SpellsOutControlsAndBrokenBytes) {
  EXPECT_EQ(printable("é\x1B[2J\n\xC2\x9B\xFF"), R"(é\x1b[2J\x0a\xc2\x9b\xff)");
}

}  // namespace
}  // namespace driftzip::test

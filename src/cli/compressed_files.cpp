#include "cli/compressed_files.hpp"

#include <algorithm>
#include <array>
#include <string>

namespace driftzip::cli {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kSuffixes =
    " 7z aac apk avi avif br bz2 cab deb docx drz epub flac gif gz heic jar jpeg jpg lz lz4 lzma"
    " lzo m4a mkv mov mp3 mp4 odp ods odt ogg opus png pptx rar rpm tbz tbz2 tgz tlz txz tzst"
    " webm webp whl xlsx xz z zip zst ";

constexpr std::array<CompressedKind, 11> kKinds = {{
    {"\x1F\x8B\x08", "a gzip file", "unpack it with gzip -d"},
    {"\xFD\x37zXZ\0"sv, "an xz file", "unpack it with xz -d"},
    {"\x28\xB5\x2F\xFD", "a zstd file", "unpack it with zstd -d"},
    {"\x04\x22\x4D\x18", "an lz4 file", "unpack it with lz4 -d"},
    {"BZh", "a bzip2 file", "unpack it with bzip2 -d"},
    {"7z\xBC\xAF\x27\x1C", "a 7z file", "unpack it with 7z x"},
    {"Rar!\x1A\x07", "a RAR file", "unpack it with unrar x"},
    {"PK\x03\x04", "a zip file, as .docx, .xlsx, .odt and .epub files are",
     "unpack it with unzip, or save it as plain text"},
    {"%PDF-", "a PDF file", "extract its text with pdftotext"},
    {"\x89PNG\r\n\x1A\n", "a PNG image", ""},
    {"\xFF\xD8\xFF", "a JPEG image", ""},
}};

}  // namespace

bool has_compressed_suffix(std::string_view name) {
  const std::size_t dot = name.find_last_of("./ ");
  if (dot == std::string_view::npos || name[dot] != '.') return false;
  std::string suffix(name.substr(dot + 1));
  for (char& letter : suffix) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return kSuffixes.find(' ' + suffix + ' ') != std::string_view::npos;
}

std::optional<CompressedKind> compressed_kind_of(std::string_view head) {
  const auto* const found = std::ranges::find_if(
      kKinds, [&](const CompressedKind& kind) { return head.starts_with(kind.magic); });
  return found == kKinds.end() ? std::nullopt : std::optional(*found);
}

}  // namespace driftzip::cli

#include "format/settings.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cmath>

namespace driftzip {
namespace {

/// These take three bits. 2.408 is the paper's c = 10/3.
constexpr std::array kCommonMargins = {0.0, 0.1, 0.25, 0.4, 0.8, 1.6, 2.408};
constexpr std::array kPowersOfTen = {1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9};

struct Decimal {
  std::uint32_t digits = 0;
  std::uint32_t scale = 0;

  [[nodiscard]] double value() const { return digits / kPowersOfTen.at(scale); }
};

Decimal to_decimal(double margin) {
  Decimal result;
  for (std::uint32_t scale = 0; scale < kPowersOfTen.size(); ++scale) {
    const double digits = std::ceil(margin * kPowersOfTen[scale] - 1e-9);
    if (digits <= 9999) result = {static_cast<std::uint32_t>(std::max(digits, 0.0)), scale};
  }
  return result;
}

void write_margin(double margin, BitWriter& out) {
  const auto common = std::ranges::find(kCommonMargins, margin);
  out.put(common - kCommonMargins.begin(), 3);
  if (common != kCommonMargins.end()) return;
  const Decimal decimal = to_decimal(margin);
  out.put(decimal.digits, 14);
  out.put(decimal.scale, 3);
}

double read_margin(Reader& in) {
  const std::uint32_t common = in.bits(3);
  return common < kCommonMargins.size() ? kCommonMargins[common]
                                        : Decimal{in.bits(14), in.bits(3)}.value();
}

void write_buckets(const BucketSpec& spec, BitWriter& out) {
  out.put(spec.listed_edges.size(), 8);
  if (spec.listed_edges.empty()) out.put(std::bit_cast<std::uint32_t>(spec.ratio), 32);
  for (const float edge : spec.listed_edges) out.put(std::bit_cast<std::uint32_t>(edge), 32);
  out.put(static_cast<unsigned>(spec.code), 2);
  for (const std::uint8_t length : spec.code_lengths) out.put(length, 4);
}

bool read_buckets(Reader& in, BucketSpec& spec) {
  spec.listed_edges.resize(in.bits(8));
  if (spec.listed_edges.empty()) spec.ratio = std::bit_cast<float>(in.bits(32));
  for (float& edge : spec.listed_edges) edge = std::bit_cast<float>(in.bits(32));
  const std::uint32_t code = in.bits(2);
  if (code > 2 || !spec.valid()) return false;
  spec.code = static_cast<BucketSpec::Code>(code);
  if (spec.code == BucketSpec::Code::kHuffmanInFrame) {
    spec.code_lengths.resize(spec.edges().size() + 1);
    for (std::uint8_t& length : spec.code_lengths) length = static_cast<std::uint8_t>(in.bits(4));
  }
  return spec.valid();
}

bool put_flag(bool value, BitWriter& out) {
  out.put(value, 1);
  return value;
}

void write_fingerprint(const ModelId& model, BitWriter& out) { out.put(model.fingerprint, 48); }

std::uint64_t read_fingerprint(Reader& in) {
  const std::uint64_t high = in.bits(16);
  return high << 32 | in.bits(32);
}

bool has_rare_fields(const Settings& settings) {
  return settings.prime || settings.coder.seed != 0 || settings.coder.buckets != BucketSpec{};
}

void write_rare_fields(const Settings& settings, BitWriter& out) {
  const CoderSpec& coder = settings.coder;
  if (put_flag(settings.prime.has_value(), out)) out.put(settings.prime.value_or(0), 32);
  if (put_flag(coder.seed != 0, out)) out.put(coder.seed, 32);
  if (put_flag(coder.buckets != BucketSpec{}, out)) write_buckets(coder.buckets, out);
}

bool read_rare_fields(Reader& in, Settings& settings) {
  if (in.flag()) settings.prime = in.bits(32);
  if (in.flag()) settings.coder.seed = in.bits(32);
  return !in.flag() || read_buckets(in, settings.coder.buckets);
}

void write_version_1(const Settings& settings, BitWriter& out) {
  out.put(std::min(settings.model.preset, 3), 2);
  if (settings.model.preset >= 3) out.put(settings.model.preset - 3, 4);
  if (settings.model.preset == 0) {
    write_fingerprint(settings.model, out);
    out.put(settings.window - 1, 12);
  }
  if (!put_flag(settings != Settings{settings.model, settings.window}, out)) return;

  out.put(static_cast<unsigned>(settings.coder.kind), 2);
  write_margin(settings.coder.margin, out);
  out.put(settings.overlap, 4);
  out.put(settings.native_weights, 1);
  if (!put_flag(has_rare_fields(settings) || settings.independent, out)) return;

  out.put(settings.independent, 1);
  write_rare_fields(settings, out);
}

ReadSettings read_version_1(Reader& in) {
  Settings settings;
  settings.model.preset = static_cast<int>(in.bits(2));
  if (settings.model.preset == 3) settings.model.preset += static_cast<int>(in.bits(4));
  if (settings.model.preset == 0) {
    settings.model.fingerprint = read_fingerprint(in);
    settings.window = static_cast<int>(in.bits(12)) + 1;
  }
  if (!in.flag()) return {settings};

  settings.coder.kind = static_cast<Coder>(in.bits(2));
  settings.coder.margin = read_margin(in);
  settings.overlap = static_cast<int>(in.bits(4));
  settings.native_weights = in.flag();
  if (!in.flag()) return {settings};

  settings.independent = in.flag();
  const bool in_range = read_rare_fields(in, settings);
  return {settings, in_range};
}

/// In version 2's three-bit fields for the model and the window, this value says that a longer
/// field follows.
constexpr int kEscape = 7;
constexpr int kShortestCodedWindow = 256;

Settings usual_version_2(const ModelId& model, std::uint32_t size) {
  return {.model = model,
          .window = usual_window(model.preset, size),
          .coder = {.margin = 0.1},
          .framing = Framing::kFrameV2};
}

void write_window(int window, BitWriter& out) {
  int code = 0;
  while (code < kEscape && kShortestCodedWindow << code != window) ++code;
  out.put(code, 3);
  if (code == kEscape) out.put(window - 1, 20);
}

int read_window(Reader& in) {
  const auto code = static_cast<int>(in.bits(3));
  return code < kEscape ? kShortestCodedWindow << code : static_cast<int>(in.bits(20)) + 1;
}

void write_version_2(const Settings& settings, std::uint32_t size, BitWriter& out) {
  assert(!settings.independent && settings.window <= kMaxWindow);
  out.put(std::min(settings.model.preset, kEscape), 3);
  if (settings.model.preset >= kEscape) out.put(settings.model.preset - kEscape, 8);
  if (settings.model.preset == 0) write_fingerprint(settings.model, out);
  if (!put_flag(settings != usual_version_2(settings.model, size), out)) return;

  write_margin(settings.coder.margin, out);
  out.put(settings.overlap, 4);
  write_window(settings.window, out);
  const bool other_coder = settings.coder.kind != Coder::kRace;
  if (!put_flag(other_coder || settings.native_weights || has_rare_fields(settings), out)) return;

  out.put(static_cast<unsigned>(settings.coder.kind), 4);
  out.put(settings.native_weights, 1);
  write_rare_fields(settings, out);
  out.put(0, 1);  // No fields of a later release.
}

ReadSettings read_version_2(std::uint32_t size, Reader& in) {
  ModelId model{static_cast<int>(in.bits(3))};
  if (model.preset == kEscape) model.preset += static_cast<int>(in.bits(8));
  if (model.preset == 0) model.fingerprint = read_fingerprint(in);
  Settings settings = usual_version_2(model, size);
  if (!in.flag()) return {settings};

  settings.coder.margin = read_margin(in);
  settings.overlap = static_cast<int>(in.bits(4));
  settings.window = read_window(in);
  if (!in.flag()) return {settings};

  const std::uint32_t coder = in.bits(4);
  const bool new_coder = coder > static_cast<unsigned>(Coder::kArithmetic);
  if (!new_coder) settings.coder.kind = static_cast<Coder>(coder);
  settings.native_weights = in.flag();
  const bool in_range = read_rare_fields(in, settings);
  // Later fields state their length, so that the CRC can still tell them from damage.
  const bool new_fields = in.flag();
  for (std::uint32_t left = new_fields ? in.bits(8) : 0; left > 0; --left) in.bits(8);
  return {settings, in_range, new_coder || new_fields};
}

}  // namespace

double storable_margin(double margin) { return to_decimal(margin).value(); }

int usual_window(int preset, std::uint32_t size) {
  // By preset number. GPT-2 has no longer context, and the largest model's KV cache would not fit.
  constexpr std::array kLongest = {8192, 1024, 1024, 8192, 8192, 8192, 2048};
  const int longest = preset < std::ssize(kLongest) ? kLongest[preset] : 8192;
  return std::min(longest, size <= kShortBlockBytes ? 8192 : 2048);
}

void write_settings(const Settings& settings, std::uint32_t size, BitWriter& out) {
  settings.framing == Framing::kFrameV2 ? write_version_2(settings, size, out)
                                        : write_version_1(settings, out);
}

ReadSettings read_settings(Framing framing, std::uint32_t size, Reader& in) {
  ReadSettings read = framing == Framing::kFrameV2 ? read_version_2(size, in) : read_version_1(in);
  const Settings& settings = read.settings;
  read.in_range = read.in_range && settings.window >= kMinWindow &&
                  settings.overlap <= kMaxOverlap &&
                  (read.too_new || settings.coder.margin <= max_margin(settings.coder.kind));
  return read;
}

}  // namespace driftzip

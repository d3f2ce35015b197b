#include "format/setting_fields.hpp"

#include <algorithm>
#include <array>
#include <bit>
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

}  // namespace

double storable_margin(double margin) { return to_decimal(margin).value(); }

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

}  // namespace driftzip

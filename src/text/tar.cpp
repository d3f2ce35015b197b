// The header's layout is POSIX's ustar, which GNU tar, pax and the oldest tar share as far as it is
// used here. Any other record with a true checksum still comes back exactly.
#include "text/tar.hpp"

#include <algorithm>
#include <array>
#include <cstdint>

#include "text/stages.hpp"

namespace driftzip {
namespace {

constexpr std::size_t kRecordBytes = 512;
constexpr int kDigitCountBits = 4;
/// The members of these types hold a long name or other metadata for the next one.
constexpr std::string_view kMetadataTypes = "xgLK";

struct Field {
  std::size_t at;
  std::size_t size;
  bool is_numeric;
  BitModel changes;

  [[nodiscard]] std::string_view in(std::string_view header) const {
    return header.substr(at, size);
  }
};

constexpr BitModel kOften{1, 4};
constexpr BitModel kSometimes{16, 4};
constexpr BitModel kSeldom{64, 1};

constexpr Field kMode{100, 8, true, kSometimes};
constexpr Field kOwner{108, 8, true, kSometimes};
constexpr Field kGroup{116, 8, true, kSometimes};
constexpr Field kSize{124, 12, true, kOften};
constexpr Field kTime{136, 12, true, kOften};
constexpr Field kChecksum{148, 8, false, kSeldom};
constexpr Field kType{156, 1, false, kSometimes};
constexpr Field kMagic{257, 8, false, kSometimes};

/// Frozen. They cover the whole header.
constexpr std::array kFields = {Field{0, 100, false, kOften},  // The name.
                                kMode,
                                kOwner,
                                kGroup,
                                kSize,
                                kTime,
                                kChecksum,
                                kType,
                                Field{157, 100, false, kSeldom},  // A link's target.
                                kMagic,
                                Field{265, 32, false, kSometimes},  // The owner's name.
                                Field{297, 32, false, kSometimes},  // The group's name.
                                Field{329, 8, true, kSeldom},       // A device's major number.
                                Field{337, 8, true, kSeldom},       // Its minor number.
                                Field{345, 167, false, kSeldom}};   // The name's prefix.

/// Sets a field to `value`, and then zeros.
void set(std::string& header, const Field& field, std::string value) {
  value.resize(field.size);
  header.replace(field.at, field.size, value);
}

bool is_octal(char byte) { return byte >= '0' && byte <= '7'; }

/// The value of the digits that start `field`.
std::uint64_t octal_value(std::string_view field) {
  std::uint64_t value = 0;
  for (std::size_t at = 0; at < field.size() && is_octal(field[at]); ++at) {
    value = 8 * value + (field[at] - '0');
  }
  return value;
}

/// The sum of the header's bytes, with spaces in the checksum's own place.
std::uint32_t checksum_of(std::string_view header) {
  std::uint32_t sum = 0;
  for (const std::uint8_t byte : header) sum += byte;
  for (const std::uint8_t byte : kChecksum.in(header)) sum += ' ' - byte;
  return sum;
}

/// The checksum as tar programs spell it.
std::string usual_checksum(std::string_view header) {
  std::string field("000000\0 ", kChecksum.size);
  std::uint32_t sum = checksum_of(header);
  for (std::size_t at = 6; at-- > 0; sum /= 8) field[at] = static_cast<char>('0' + sum % 8);
  return field;
}

bool starts_with_header(std::string_view bytes) {
  if (bytes.size() < kRecordBytes) return false;
  std::string_view stated = kChecksum.in(bytes);
  stated.remove_prefix(std::min(stated.find_first_not_of(' '), stated.size()));
  const std::uint64_t value = octal_value(stated);
  return value > 0 && value == checksum_of(bytes.substr(0, kRecordBytes));
}

/// The first header from `from` on, or npos. Only one with the magic word may be out of step with
/// the records.
std::size_t find_header(std::string_view bytes, std::size_t from) {
  for (std::size_t at = from; at + kRecordBytes <= bytes.size(); ++at) {
    const bool is_likely =
        (at - from) % kRecordBytes == 0 ||
        (bytes[at + kMagic.at] == 'u' && bytes.substr(at + kMagic.at, 5) == "ustar");
    if (is_likely && starts_with_header(bytes.substr(at))) return at;
  }
  return std::string_view::npos;
}

std::size_t padding_after(std::size_t size) {
  return (kRecordBytes - size % kRecordBytes) % kRecordBytes;
}

std::string_view without_final_zeros(std::string_view bytes) {
  return bytes.substr(0, bytes.find_last_not_of('\0') + 1);
}

/// The latest header of metadata, or of the other members, and the odds of changes to it.
struct HeaderClass {
  explicit HeaderClass(bool is_metadata) {
    set(header, kMode, "0000644");
    for (const Field& field : {kOwner, kGroup, kSize, kTime}) {
      set(header, field, std::string(field.size - 1, '0'));
    }
    set(header, kType, is_metadata ? "x" : "0");
    set(header, kMagic, is_metadata ? std::string("ustar") + '\0' + "00" : "ustar  ");
    from_other_class.fill({32, 1});
    std::ranges::transform(kFields, changes.begin(), &Field::changes);
  }

  /// Its checksum is all zeros where it is the usual one.
  std::string header = std::string(kRecordBytes, '\0');
  std::array<BitModel, kFields.size()> from_other_class;
  std::array<BitModel, kFields.size()> changes;
  BitModel metadata_follows;
};

/// What both directions keep from one member to the next.
struct TarState {
  HeaderClass& own() { return classes[is_metadata]; }
  HeaderClass& other() { return classes[!is_metadata]; }

  std::array<HeaderClass, 2> classes{HeaderClass(false), HeaderClass(true)};
  bool is_metadata = false;
  BitModel has_gap{32, 1};
  BitModel only_digits{1, 16};
  BitModel odd_size{32, 1};
  BitModel unpadded{32, 1};
  BitModel is_last;
};

void write_zeros(std::size_t count, SideWriter& side) {
  side.number(count / kRecordBytes);
  side.number(count % kRecordBytes);
}

std::size_t shared_prefix(std::string_view a, std::string_view b) {
  return std::ranges::mismatch(a, b).in1 - a.begin();
}

void write_change(const Field& field, std::string_view old, std::string_view value, TarState& state,
                  SideWriter& side, std::string& literals) {
  const std::size_t shared = shared_prefix(old, value);
  if (field.is_numeric) {
    const std::string_view digits = value.substr(0, field.size - 1).substr(shared);
    const bool only_digits = old.back() == value.back() && std::ranges::all_of(digits, is_octal);
    side.bit(only_digits, state.only_digits);
    if (only_digits) {
      side.bits(digits.size(), kDigitCountBits);
      for (const char digit : digits) side.bits(digit - '0', 3);
      return;
    }
  }
  value = without_final_zeros(value);
  const std::size_t kept = std::min(shared, value.size());
  side.number(kept);
  side.number(value.size() - kept);
  literals += value.substr(kept);
}

void write_header(std::string header, TarState& state, SideWriter& side, std::string& literals) {
  const bool is_metadata = kMetadataTypes.find(header[kType.at]) != std::string_view::npos;
  side.bit(is_metadata, state.own().metadata_follows);
  state.is_metadata = is_metadata;
  if (kChecksum.in(header) == usual_checksum(header)) set(header, kChecksum, "");
  HeaderClass& own = state.own();
  for (std::size_t i = 0; i < kFields.size(); ++i) {
    const std::string_view value = kFields[i].in(header);
    std::string_view old = kFields[i].in(own.header);
    const std::string_view other = kFields[i].in(state.other().header);
    // A byte or two more in common would not pay for the choice.
    const bool borrows = value != old && (value == other || shared_prefix(other, value) >
                                                                shared_prefix(old, value) + 2);
    side.bit(borrows, own.from_other_class[i]);
    if (borrows) old = other;
    side.bit(value != old, own.changes[i]);
    if (value != old) write_change(kFields[i], old, value, state, side, literals);
  }
  own.header = std::move(header);
}

std::string_view take(std::string_view& source, std::uint64_t count) {
  if (count > source.size()) throw_damaged("a tar file's member or name has too few bytes");
  const std::string_view taken = source.substr(0, count);
  source.remove_prefix(count);
  return taken;
}

void read_zeros(SideReader& side, std::string& bytes) {
  bytes.append(kRecordBytes * side.number(kMaxTextBytes / kRecordBytes), '\0');
  bytes.append(side.number(kMaxTextBytes), '\0');
}

std::string read_header(TarState& state, SideReader& side, std::string_view& literals) {
  state.is_metadata = side.bit(state.own().metadata_follows);
  HeaderClass& own = state.own();
  for (std::size_t i = 0; i < kFields.size(); ++i) {
    const Field& field = kFields[i];
    std::string value(
        field.in(side.bit(own.from_other_class[i]) ? state.other().header : own.header));
    const bool changes = side.bit(own.changes[i]);
    if (changes && field.is_numeric && side.bit(state.only_digits)) {
      const std::size_t count = side.bits(kDigitCountBits);
      if (count >= field.size) throw_damaged("a tar header's number has too many digits");
      for (std::size_t at = field.size - 1 - count; at < field.size - 1; ++at) {
        value[at] = static_cast<char>('0' + side.bits(3));
      }
    } else if (changes) {
      value.resize(side.number(field.size));
      value += take(literals, side.number(field.size - value.size()));
    }
    set(own.header, field, std::move(value));
  }
  std::string header = own.header;
  if (without_final_zeros(kChecksum.in(header)).empty()) {
    set(header, kChecksum, usual_checksum(header));
  }
  return header;
}

}  // namespace

std::string from_tar(std::string_view bytes, SideWriter& side, std::string& literals,
                     std::vector<std::size_t>& starts) {
  std::size_t next = find_header(bytes, 0);
  side.flag(next != std::string_view::npos);
  if (next == std::string_view::npos) return std::string(bytes);
  std::string text;
  TarState state;
  std::size_t at = 0;
  while (next != std::string_view::npos) {
    side.bit(next > at, state.has_gap);
    if (next > at) {
      const std::string_view kept = without_final_zeros(bytes.substr(at, next - at));
      side.number(kept.size());
      write_zeros(next - at - kept.size(), side);
      text += kept;
    }
    const std::string_view header = bytes.substr(next, kRecordBytes);
    write_header(std::string(header), state, side, literals);

    at = next + kRecordBytes;
    const std::uint64_t stated = octal_value(kSize.in(header));
    const std::size_t size = std::min<std::uint64_t>(stated, bytes.size() - at);
    side.bit(size != stated, state.odd_size);
    if (size != stated) side.number(size);
    if (!state.is_metadata) starts.push_back(text.size());
    (state.is_metadata ? literals : text) += bytes.substr(at, size);
    at += size;

    const std::string_view padding = bytes.substr(at, padding_after(size));
    const bool is_padded =
        padding.size() == padding_after(size) && without_final_zeros(padding).empty();
    side.bit(!is_padded, state.unpadded);
    if (is_padded) at += padding.size();
    next = find_header(bytes, at);
    side.bit(next == std::string_view::npos, state.is_last);
  }
  const std::string_view rest = without_final_zeros(bytes.substr(at));
  write_zeros(bytes.size() - at - rest.size(), side);
  return text.append(rest);
}

std::string restore_tar(std::string text, SideReader& side, std::string_view& literals) {
  if (!side.flag()) return text;
  std::string bytes;
  std::string_view rest = text;
  TarState state;
  for (bool is_last = false; !is_last; is_last = side.bit(state.is_last)) {
    if (side.bit(state.has_gap)) {
      bytes += take(rest, side.number(kMaxTextBytes));
      read_zeros(side, bytes);
    }
    const std::string header = read_header(state, side, literals);
    const std::uint64_t size =
        side.bit(state.odd_size) ? side.number(kMaxTextBytes) : octal_value(kSize.in(header));
    const std::string_view contents = take(state.is_metadata ? literals : rest, size);
    bytes.append(header).append(contents);
    if (!side.bit(state.unpadded)) bytes.append(padding_after(contents.size()), '\0');
    check_text_size(bytes);
  }
  bytes += rest;
  read_zeros(side, bytes);
  return bytes;
}

}  // namespace driftzip

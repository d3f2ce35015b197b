#include "format/legacy/version_1_header.hpp"

#include <algorithm>

#include "format/setting_fields.hpp"

namespace driftzip::legacy {
namespace {

Settings usual_settings(const ModelId& model, int window) {
  return {.model = model,
          .window = window,
          .coder = {.margin = rules_of(Framing::kFrameV1).usual_margin},
          .framing = Framing::kFrameV1};
}

void write_version_1_settings(const Settings& settings, BitWriter& out) {
  out.put(std::min(settings.model.preset, 3), 2);
  if (settings.model.preset >= 3) out.put(settings.model.preset - 3, 4);
  if (settings.model.preset == 0) {
    write_fingerprint(settings.model, out);
    out.put(settings.window - 1, 12);
  }
  if (!put_flag(settings != usual_settings(settings.model, settings.window), out)) return;

  out.put(static_cast<unsigned>(settings.coder.kind), 2);
  write_margin(settings.coder.margin, out);
  out.put(settings.overlap, 4);
  out.put(settings.native_weights, 1);
  if (!put_flag(has_rare_fields(settings) || settings.independent, out)) return;

  out.put(settings.independent, 1);
  write_rare_fields(settings, out);
}

ReadSettings read_version_1_settings(Reader& in) {
  Settings settings = usual_settings({}, kVersion1Window);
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

}  // namespace

void write_version_1_header(const Block& block, bool with_settings, BitWriter& out) {
  out.put(block.last, 1);
  out.put(static_cast<unsigned>(block.kind), 2);
  write_size(block.size, kAnySize, out);
  if (block.kind != Block::Kind::kStored) out.put(block.payload.size(), count_width(block.size));
  if (!block.uses_model()) return;
  out.put(block.tokens - 1, count_width(block.size));
  out.put(block.mixed, 1);
  if (with_settings) write_version_1_settings(block.settings, out);
}

std::optional<Header> read_version_1_header(Reader& in, const std::optional<Settings>& known,
                                            Block& block) {
  block.last = in.flag();
  block.kind = static_cast<Block::Kind>(in.bits(2));
  block.size = read_size(in, kAnySize);
  const bool stored = block.kind == Block::Kind::kStored;
  const Header header{stored ? block.size : in.bits(count_width(block.size))};
  ReadSettings read{known.value_or(block.settings)};
  if (block.uses_model()) {
    block.tokens = in.bits(count_width(block.size)) + 1;
    block.mixed = in.flag();
    if (!known) read = read_version_1_settings(in);
  }
  return end_header(in, header, read, block);
}

}  // namespace driftzip::legacy

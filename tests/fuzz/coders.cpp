// Every coder's decoder, with settings, logits and stream all taken from the input.
#include <vector>

#include "base/simd.hpp"
#include "format/settings.hpp"
#include "target.hpp"

void driftzip::fuzz(std::string_view bytes) {
  Reader in(bytes);
  const std::size_t vocabulary = 2 + in.bits(9);
  const ReadSettings read = read_settings(kNewestFraming, kShortBlockBytes, in);
  if (!read.valid() || read.too_new) return;
  Settings settings = read.settings;
  in.align();
  const std::string_view stream = in.rest();
  std::vector<float> row(vocabulary);
  for (std::size_t y = 0; y < vocabulary; ++y) {
    row[y] = -static_cast<float>(byte_at(bytes, y % (bytes.size() + 1))) / 3;
  }
  require(simd::softmax(row, row));

  for (const Coder kind : {Coder::kRace, Coder::kBucket, Coder::kPmatic, Coder::kArithmetic}) {
    settings.coder.kind = kind;
    settings.coder.gate = bytes.size() % 2 == 1;
    const auto decoder = make_decoder(settings.coder, vocabulary, stream);
    Cursor cursor = decoder->start();
    for (std::size_t step = 0; step < 12; ++step) {
      const Choices choices = decoder->decode(cursor, row);
      require(choices.count > 0 || kind != Coder::kRace);
      if (choices.count == 0) break;
      for (const Choice& choice : choices.items) require(choice.token < vocabulary);
      cursor = choices.items[step % choices.count].next;
    }
  }
}

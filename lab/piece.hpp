#pragma once

#include <span>

#include "coders/coder.hpp"

namespace driftzip::lab {

/// Up to one window of a text, with its rows computed beforehand.
struct Piece {
  std::span<const Token> tokens;
  std::size_t vocabulary = 0;
  std::span<const float> encoder_rows;
  std::span<const float> decoder_rows;  ///< From another setup. Empty if there is none.
  int threads = 1;

  [[nodiscard]] Row encoder_row(std::size_t i) const {
    return encoder_rows.subspan(i * vocabulary, vocabulary);
  }
  [[nodiscard]] Row decoder_row(std::size_t i) const {
    return decoder_rows.subspan(i * vocabulary, vocabulary);
  }

  [[nodiscard]] std::optional<std::string> encode(const CoderSpec& spec) const {
    const auto encoder = make_encoder(spec, vocabulary, tokens);
    for (std::size_t i = tokens.size(); i-- > 0;) {
      encoder->prepare(i, encoder_row(i));
      encoder->commit(i);
    }
    return encoder->finish();
  }

  /// Up to its first error a decoder sees the true context, so this is what a full decode gives.
  [[nodiscard]] bool decodes(const CoderSpec& spec, std::string_view stream) const {
    const auto decoder = make_decoder(spec, vocabulary, stream);
    Cursor cursor = decoder->start();
    for (std::size_t i = 0; i < tokens.size(); ++i) {
      const Choices choices = decoder->decode(cursor, decoder_row(i));
      if (choices.count == 0 || choices.items[0].token != tokens[i]) return false;
      cursor = choices.items[0].next;
    }
    return true;
  }
};

}  // namespace driftzip::lab

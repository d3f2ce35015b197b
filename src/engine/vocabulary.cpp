#include "engine/vocabulary.hpp"

#include <algorithm>
#include <numeric>

#include "base/utf8.hpp"

namespace driftzip {
namespace {

/// The engine's regular expressions overflow the stack on long runs, so it gets short chunks.
constexpr std::size_t kChunkBytes = 1024;
constexpr std::size_t kWordBytes = 64;

bool is_blank(char byte) { return byte == ' ' || byte == '\n' || byte == '\t' || byte == '\r'; }

/// The length of the next chunk of valid UTF-8; 0 if the text starts with a broken byte. A long
/// chunk ends before a space between two words, where no tokenizer joins across.
std::size_t chunk_length(std::string_view text) {
  std::size_t word_end = 0;
  std::size_t at = 0;
  while (at < text.size()) {
    if (at >= kChunkBytes) return word_end > 0 ? word_end : at;
    const std::size_t length = first_code_point(text.substr(at)).length;
    if (length == 0) break;
    if (text[at] == ' ' && at > 0 && !is_blank(text[at - 1])) word_end = at;
    at += length;
  }
  return at;
}

}  // namespace

Vocabulary::Vocabulary(std::vector<std::string> pieces) : pieces_(std::move(pieces)) {
  by_piece_.reserve(pieces_.size());
  for (Token token = 0; token < pieces_.size(); ++token) by_piece_.emplace(pieces_[token], token);
  for (int byte = 0; byte < 256; ++byte) {
    missing_[byte] = find(std::string(1, static_cast<char>(byte))) == kNone;
  }
}

Token Vocabulary::find(std::string_view bytes) const {
  const auto found = by_piece_.find(bytes);
  return found == by_piece_.end() ? kNone : found->second;
}

std::string Vocabulary::spell(std::span<const Token> tokens) const {
  std::string text;
  for (const Token token : tokens) text += pieces_[token];
  return text;
}

std::vector<Token> Vocabulary::tokenize(std::string_view text, const Tokenizer& preferred) const {
  std::vector<Token> tokens;
  while (!text.empty()) {
    const std::size_t length = chunk_length(text);
    std::string_view chunk = text.substr(0, std::max<std::size_t>(length, 1));
    std::vector<Token> part;
    if (length > 0) part = preferred(chunk);
    // Some tokenizers put a space in front: let theirs stand for the chunk's own.
    if (length > 1 && chunk[0] == ' ' && spell(part) != chunk) part = preferred(chunk.substr(1));
    if (spell(part) != chunk) {
      // Only the first word falls back. The tokenizer gets another try at the rest.
      chunk = chunk.substr(0, chunk.find(' ', 1));
      part = merge(chunk);
    }
    tokens.insert(tokens.end(), part.begin(), part.end());
    text.remove_prefix(chunk.size());
  }
  return tokens;
}

/// SentencePiece puts a space before every text, and joins it to the first word. Behind a line end,
/// which it joins to nothing, the chunk gets the tokens that it would have within a longer text.
std::vector<Token> Vocabulary::without_added_space(std::string_view chunk,
                                                   const Tokenizer& preferred) const {
  std::vector<Token> tokens = preferred(chunk);
  const auto spaces = [](std::string_view text) {
    return std::min(text.size(), text.find_first_not_of(' '));
  };
  if (spaces(spell(tokens)) <= spaces(chunk)) return tokens;
  if (chunk.size() > 1 && chunk[0] == ' ') return preferred(chunk.substr(1));
  tokens = preferred("\n" + std::string(chunk));
  std::string front;
  auto rest = tokens.begin();
  while (rest != tokens.end() && front.size() < 2) front += pieces_[*rest++];
  return front == " \n" ? std::vector(rest, tokens.end()) : std::vector<Token>();
}

std::vector<Token> Vocabulary::tokenize_closely(std::string_view text,
                                                const Tokenizer& preferred) const {
  std::vector<Token> tokens;
  // Each mishap costs another call, so the chunks after one are short.
  std::size_t reach = text.size();
  while (!text.empty()) {
    std::string_view chunk = text.substr(0, chunk_length(text.substr(0, reach)));
    const std::size_t length = chunk.size();
    for (const Token token :
         length > 0 ? without_added_space(chunk, preferred) : std::vector<Token>()) {
      if (pieces_[token].empty() || !chunk.starts_with(pieces_[token])) break;
      tokens.push_back(token);
      chunk.remove_prefix(pieces_[token].size());
    }
    text.remove_prefix(length - chunk.size());
    reach = chunk.empty() ? text.size() : kWordBytes;
    if (length > 0 && chunk.empty()) continue;
    const std::size_t character = std::max<std::size_t>(first_code_point(text).length, 1);
    merge_word(text.substr(0, character), tokens);
    text.remove_prefix(character);
  }
  return tokens;
}

std::vector<Token> Vocabulary::merge(std::string_view text) const {
  std::vector<Token> tokens;
  while (!text.empty()) {
    std::size_t length = 1;
    while (length < std::min(text.size(), kWordBytes) && text[0] != '\n' && text[length] != ' ' &&
           text[length] != '\n') {
      ++length;
    }
    merge_word(text.substr(0, length), tokens);
    text.remove_prefix(length);
  }
  return tokens;
}

/// In a byte-pair vocabulary a lower token was merged earlier, so this nearly repeats its training.
void Vocabulary::merge_word(std::string_view word, std::vector<Token>& tokens) const {
  std::vector<std::size_t> bounds(word.size() + 1);
  std::iota(bounds.begin(), bounds.end(), 0);
  const auto token_between = [&](std::size_t first, std::size_t last) {
    return find(word.substr(bounds[first], bounds[last] - bounds[first]));
  };
  for (;;) {
    Token lowest = kNone;
    std::ptrdiff_t joint = 0;
    for (std::size_t i = 1; i + 1 < bounds.size(); ++i) {
      if (const Token joined = token_between(i - 1, i + 1); joined < lowest) {
        lowest = joined;
        joint = static_cast<std::ptrdiff_t>(i);
      }
    }
    if (lowest == kNone) break;
    bounds.erase(bounds.begin() + joint);
  }
  for (std::size_t i = 0; i + 1 < bounds.size(); ++i) {
    if (const Token token = token_between(i, i + 1); token != kNone) tokens.push_back(token);
  }
}

}  // namespace driftzip

#include "measures.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/parallel.hpp"
#include "coders/bucket/bucket.hpp"
#include "format/settings.hpp"

namespace driftzip::lab {
namespace {

/// Runs jobs on all threads, each with a tally of its own. They are added in order, so that the
/// sums do not depend on timing.
void tally_jobs(std::size_t count, const Piece& piece, Tally& tally,
                const std::function<void(std::size_t, Tally&)>& job) {
  std::vector<Tally> parts(count);
  parallel_for(count, piece.threads, [&](std::size_t i) { job(i, parts[i]); });
  for (const Tally& part : parts) tally.add(part);
}

/// All tokens, with the first `sorted` in falling order of probability.
std::vector<Token> rank(Row row, std::size_t sorted) {
  std::vector<Token> tokens(row.size());
  std::iota(tokens.begin(), tokens.end(), 0);
  const auto likelier = [&](Token a, Token b) { return row[a] > row[b]; };
  const auto end = tokens.begin() + static_cast<std::ptrdiff_t>(sorted);
  std::nth_element(tokens.begin(), end, tokens.end(), likelier);
  std::sort(tokens.begin(), end, likelier);
  return tokens;
}

void fit_power_law(Row row, std::span<const Token> ranked, Tally& tally) {
  double x = 0, y = 0, xx = 0, xy = 0, yy = 0;  // NOLINT(readability-isolate-declaration)
  for (std::size_t i = 0; i < ranked.size(); ++i) {
    const double log_rank = std::log(static_cast<double>(i + 1));
    const double log_p = std::log(row[ranked[i]]);
    x += log_rank;
    y += log_p;
    xx += log_rank * log_rank;
    xy += log_rank * log_p;
    yy += log_p * log_p;
  }
  const auto n = static_cast<double>(ranked.size());
  const double covariance = xy - x * y / n;
  const double alpha = -covariance / (xx - x * x / n);
  tally.at("alpha_sum") += alpha;
  tally.at("r2_sum") += -alpha * covariance / std::max(yy - y * y / n, 1e-12);
  ++tally.at("alpha_bin", static_cast<int>(alpha / kAlphaBinWidth));
}

/// Bin b holds ranks from 2^b. The last also holds all the unsorted ones, of which it takes a
/// sample.
void bin_drift(Row encoder, Row decoder, std::span<const Token> ranked, std::size_t sorted,
               Tally& tally) {
  for (std::size_t bin = 0, first = 0; first < ranked.size(); ++bin) {
    const bool last = 2 * first + 1 > sorted;
    const std::size_t end = last ? ranked.size() : 2 * first + 1;
    double square = 0;
    double count = 0;
    for (std::size_t i = first; i < end; i += last ? 16 : 1, ++count) {
      square += std::pow(std::log(decoder[ranked[i]] / encoder[ranked[i]]), 2);
    }
    tally.at("drift_square", bin) += square;
    tally.at("drift_count", bin) += count;
    first = end;
  }
}

/// The stream that longforms of only ℓ bits would give: where B[m+2] does not exist, it is left
/// out.
std::string without_missing_bits(std::span<const Codeword> words, int bits) {
  BitWriter out;
  const PrefixCode unary;
  for (const Codeword& word : words) {
    if (word.shared + 2 <= bits) {
      word.write(unary, out);
    } else {
      unary.write(word.bucket, out);
      out.put(word.longform >> (32 - bits), bits);
    }
  }
  return out.bytes();
}

}  // namespace

CoderSpec paper_spec(double q, std::uint32_t seed) {
  return {Coder::kBucket, storable_margin(2 * std::log(1 / q)), seed};
}

std::vector<std::size_t> plotted_ranks(std::size_t vocabulary) {
  std::vector<std::size_t> ranks;
  for (std::size_t at = 1; at < vocabulary; at += at / 4 + 1) ranks.push_back(at);
  ranks.push_back(vocabulary);
  return ranks;
}

void measure_curve(const Piece& piece, std::size_t step, std::size_t curve, Tally& tally) {
  const Row row = piece.encoder_row(step);
  const std::vector<Token> ranked = rank(row, row.size());
  for (const std::size_t at : plotted_ranks(row.size()))
    tally.at("curve", curve, at) = row[ranked[at - 1]];
}

void measure_ranks(const Piece& piece, Tally& tally) {
  const std::size_t tenth = std::max<std::size_t>(piece.vocabulary / 10, 2);
  tally_jobs(piece.tokens.size(), piece, tally, [&](std::size_t i, Tally& part) {
    const Row row = piece.encoder_row(i);
    const std::vector<Token> ranked = rank(row, tenth);
    fit_power_law(row, std::span(ranked).first(tenth), part);
    bin_drift(row, piece.decoder_row(i), ranked, tenth, part);
    const double error =
        std::abs(std::log(piece.decoder_row(i)[piece.tokens[i]] / row[piece.tokens[i]]));
    part.at("true_drift_square") += error * error;
    part.at("true_drift_over_1.5") += error > std::log(1.5);
  });
}

void measure_paper_grid(const Piece& piece, Tally& tally) {
  const int bits = longform_bits(piece.vocabulary);
  tally_jobs(kPaperQs.size() * kSeeds, piece, tally, [&](std::size_t job, Tally& part) {
    const double q = kPaperQs.at(job / kSeeds);
    const std::uint32_t seed = job % kSeeds;
    const CoderSpec spec = paper_spec(q, seed);
    const BucketTable table(spec, piece.vocabulary);
    const PrefixCode unary;
    std::vector<Codeword> words;
    BitWriter out;
    for (std::size_t i = 0; i < piece.tokens.size(); ++i) {
      const std::size_t before = out.size();
      words.emplace_back(table.codeword(piece.encoder_row(i), piece.tokens[i])).write(unary, out);
      if (q == kHeadlineQ) ++part.at("length", out.size() - before);
      if (words.back().shared + 2 > bits) ++part.at("missing_bit", q);
    }
    part.at("grid_bits", q, seed) = static_cast<double>(out.size());
    if (piece.decoder_rows.empty()) return;
    part.at("grid_failed", q, seed) = !piece.decodes(spec, out.bytes());
    part.at("short_failed", q, seed) = !piece.decodes(spec, without_missing_bits(words, bits));
  });
}

void measure_coders(const Piece& piece, Tally& tally) {
  tally_jobs(kCoders.size() * kMargins.size(), piece, tally, [&](std::size_t job, Tally& part) {
    CoderSpec spec{kCoders.at(job / kMargins.size()), kMargins.at(job % kMargins.size())};
    if (spec.kind == Coder::kArithmetic && spec.margin != kMargins[0]) return;  // It has none.
    std::optional<std::string> stream = piece.encode(spec);
    while (!stream && ++spec.seed < 16) stream = piece.encode(spec);
    if (!stream) throw std::runtime_error("the race coder found no stream; try other texts");
    part.at("coder_bits", coder_name(spec.kind), spec.margin) =
        8 * static_cast<double>(stream->size());
    part.at("coder_failed", coder_name(spec.kind), spec.margin) = !piece.decodes(spec, *stream);
  });
}

}  // namespace driftzip::lab

#include "tables.hpp"

#include <algorithm>
#include <cmath>

#include "bucket_tuning.hpp"
#include "measures.hpp"
#include "platform/files.hpp"

namespace driftzip::lab {
namespace {

using Folder = std::filesystem::path;

class Csv {
 public:
  Csv(const Folder& path, std::string_view heading) : file_(path) {
    file_.write(fmt::format("{}\n", heading));
  }

  template <class... Cells>
  void row(const Cells&... cells) {
    file_.write(fmt::format("{}\n", fmt::join(std::array{cell(cells)...}, ",")));
  }

  void close() { file_.close(); }

 private:
  template <class Cell>
  static std::string cell(const Cell& value) {
    if constexpr (std::is_floating_point_v<Cell>) return fmt::format("{:.6g}", value);
    std::string text = fmt::format("{}", value);
    std::ranges::replace(text, '"', '\'');
    return text.find_first_of(",\n") == std::string::npos ? text : '"' + text + '"';
  }

  NewFile file_;
};

struct Spread {
  double mean = 0;
  double deviation = 0;
};

/// Over all files and seeds.
template <class Value>
Spread spread_of(const Study& study, const Value& value) {
  double sum = 0;
  double square = 0;
  for (const Tally& file : study.results) {
    for (std::uint32_t seed = 0; seed < kSeeds; ++seed) {
      sum += value(file, seed);
      square += std::pow(value(file, seed), 2);
    }
  }
  const auto count = static_cast<double>(study.results.size() * kSeeds);
  return {sum / count, std::sqrt(std::max(0.0, (square - sum * sum / count) / (count - 1)))};
}

Spread ratio_at(const Study& study, double q) {
  return spread_of(study, [&](const Tally& file, std::uint32_t seed) {
    return file.get("bytes") / std::ceil(file.get("grid_bits", q, seed) / 8);
  });
}

double gzip_ratio(const Study& study) {
  return spread_of(study,
                   [](const Tally& file, std::uint32_t /*seed*/) {
                     return file.get("bytes") / file.get("gzip_bytes");
                   })
      .mean;
}

double share_decoded(const Study& study, const char* failures, double q) {
  return spread_of(study,
                   [&](const Tally& file, std::uint32_t seed) {
                     return file.get(failures, q, seed) == 0 ? 1.0 : 0.0;
                   })
      .mean;
}

void write_curves(const Study& study, const Folder& folder) {
  Csv csv(folder / "ranks.csv", "distribution,rank,probability");
  std::size_t drawn = 0;
  for (std::size_t curve = 0; curve < kCurves; ++curve) {
    for (const Tally& file : study.results) {
      if (drawn == kCurves || file.get("curve", curve, 1) == 0) continue;
      for (const std::size_t rank :
           plotted_ranks(static_cast<std::size_t>(file.get("vocabulary")))) {
        csv.row(drawn, rank, file.get("curve", curve, rank));
      }
      ++drawn;
    }
  }
  csv.close();
}

void write_histograms(const Tally& total, const Folder& folder) {
  Csv alpha(folder / "alpha.csv", "alpha_from,alpha_to,distributions");
  Csv lengths(folder / "bits_per_token.csv", "bits,share_of_tokens");
  for (int bin = 0; bin < 400; ++bin) {
    if (const double count = total.get("alpha_bin", bin); count > 0) {
      alpha.row(bin * kAlphaBinWidth, (bin + 1) * kAlphaBinWidth, count);
    }
    if (const double count = total.get("length", bin); count > 0) {
      lengths.row(bin, count / kSeeds / total.get("tokens"));
    }
  }
  alpha.close();
  lengths.close();
}

void write_ratios(std::span<const Study> studies, const Folder& folder) {
  Csv csv(folder / "ratio.csv", "texts,pair,q,mean_ratio,deviation,gzip_ratio");
  for (const Study& study : studies) {
    for (const double q : kPaperQs) {
      const Spread ratio = ratio_at(study, q);
      csv.row(study.name, study.pair, q, ratio.mean, ratio.deviation, gzip_ratio(study));
    }
  }
  csv.close();
}

void write_drift_tables(std::span<const Study> studies, const Folder& folder) {
  Csv accuracy(folder / "accuracy.csv",
               "pair,q,decoded,decoded_with_short_longforms,tokens_missing_a_bit");
  Csv coders(folder / "coders.csv",
             "pair,coder,margin,bits_per_token,ideal_bits_per_token,decoded");
  Csv ranks(folder / "drift_by_rank.csv", "pair,rank_from,rms_nats");
  for (const Study& study : studies) {
    if (!study.drift) continue;
    const Tally total = study.total();
    const double tokens = total.get("tokens");
    for (const double q : kPaperQs) {
      accuracy.row(study.pair, q, share_decoded(study, "grid_failed", q),
                   share_decoded(study, "short_failed", q),
                   total.get("missing_bit", q) / kSeeds / tokens);
    }
    for (const Coder coder : kCoders) {
      const std::string_view name = coder_name(coder);
      const bool tolerant = coder != Coder::kArithmetic;
      for (const double margin : std::span(kMargins).first(tolerant ? kMargins.size() : 1)) {
        const Spread decoded = spread_of(study, [&](const Tally& file, std::uint32_t /*seed*/) {
          return file.get("coder_failed", name, margin) == 0 ? 1.0 : 0.0;
        });
        coders.row(study.pair, name, tolerant ? margin : 0,
                   total.get("coder_bits", name, margin) / tokens, total.get("ideal_bits") / tokens,
                   decoded.mean);
      }
    }
    for (int bin = 0; total.get("drift_count", bin) > 0; ++bin) {
      ranks.row(study.pair, 1 << bin,
                std::sqrt(total.get("drift_square", bin) / total.get("drift_count", bin)));
    }
  }
  accuracy.close();
  coders.close();
  ranks.close();
}

void write_tuning(const Study& study, const Folder& folder) {
  Csv csv(folder / "buckets.csv", "buckets,held_out_bits_per_token,flags");
  std::array<Tally, 2> halves;
  for (std::size_t i = 0; i < study.results.size(); ++i) halves.at(i % 2).add(study.results[i]);
  if (study.results.size() > 1) {
    for (const TunedBuckets& tuned : tune_buckets(halves[0], halves[1])) {
      csv.row(tuned.name, tuned.bits_per_token, tuned.flags);
    }
  }
  csv.close();
}

void write_summary(std::span<const Study> studies, const Folder& folder) {
  Csv csv(folder / "summary.csv", "texts,pair,quantity,ours,paper");
  for (const Study& study : studies) {
    const Tally total = study.total();
    const double tokens = total.get("tokens");
    const auto row = [&](const char* quantity, double ours, const char* paper = "") {
      csv.row(study.name, study.pair, quantity, ours, paper);
    };
    double bits = 0;
    for (std::uint32_t seed = 0; seed < kSeeds; ++seed)
      bits += total.get("grid_bits", kHeadlineQ, seed);
    row("tokens", tokens);
    row("ideal_bits_per_token", total.get("ideal_bits") / tokens);
    row("ratio_at_q_0.2", ratio_at(study, 0.2).mean, "4.57");
    row("ratio_at_q_0.3", ratio_at(study, kHeadlineQ).mean, "4.95");
    row("gzip_ratio", gzip_ratio(study), "1.75");
    row("bits_per_token_at_q_0.3", bits / kSeeds / tokens, "7.12");
    row("two_bit_share_at_q_0.3", total.get("length", 2) / kSeeds / tokens, "0.15");
    if (!study.drift) continue;
    row("alpha", total.get("alpha_sum") / tokens, "1.804");
    row("r_squared", total.get("r2_sum") / tokens, "0.923");
    row("decoded_at_q_0.3", share_decoded(study, "grid_failed", kHeadlineQ), ">0.9");
    row("true_token_rms_drift", std::sqrt(total.get("true_drift_square") / tokens));
    row("true_token_share_off_by_1.5", total.get("true_drift_over_1.5") / tokens);
    for (const char* const count :
         {"full_decodes", "full_decodes_failed", "full_decodes_agreeing"}) {
      row(count, total.get(count));
    }
  }
  csv.close();
}

}  // namespace

void write_tables(std::span<const Study> studies, const Folder& folder) {
  write_curves(*std::find_if(studies.rbegin(), studies.rend(),
                             [&](const Study& study) { return study.pair == studies[0].pair; }),
               folder);
  write_histograms(studies[0].total(), folder);
  write_ratios(studies, folder);
  write_drift_tables(studies, folder);
  write_tuning(studies[0], folder);
  write_summary(studies, folder);
}

}  // namespace driftzip::lab

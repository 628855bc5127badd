#include "cli/options.hpp"

namespace siadmm::cli {

OptionGroup tuning_options(Settings& s) {
  return {
      "Method",
      {enum_option<Preset>("--preset", "Chooses whatever is not given below (tuned)", s.preset),
       enum_option<Steps>("--steps", "Whether inner steps start short, or at the paper's 1/c", s.steps),
       enum_option<Schedule>("--schedule", "Inner loops of T/eta^k, or T (k+1)^power (geometric)",
                             s.schedule),
       real_option("--inner,--T", "T, the length of the first inner loop", s.inner),
       real_option("--eta", "The geometric schedule's ratio", s.eta),
       real_option("--power", "The polynomial schedule's power (2)", s.power),
       switch_option("--floor", "Keep inner loops at least as long as the theory's K", s.floor),
       switch_option("--no-floor", "Let them be shorter", s.floor, false),
       enum_option<Remainder>("--remainder", "Whether a short last loop joins the one before it",
                              s.remainder),
       enum_option<Estimate>(
           "--estimate",
           "An average over outer iterations, the last iterate, or the solution on all samples pooled",
           s.estimate),
       switch_option("--blocks", "Take inner steps in blocks where that is faster; it rounds otherwise",
                     s.blocks),
       switch_option("--no-blocks", "Take them singly, as release 1.0.0 did", s.blocks, false),
       real_option("--gamma", "The multiplier's step, in units of rho (1)", s.gamma),
       real_option("--ball", "dsa keeps |z|^2 <= ball |z*|^2; inf for no ball (50)", s.ball),
       switch_option("--bound", "Add the paper's (very loose) error bound; needs --preset paper", s.bound)}};
}

OptionGroup budget_options(Settings& s) {
  return {"Budget and replications",
          {count_option("--outer", "Outer iterations", s.outer),
           count_option("--samples", "Or samples a block, such as 1e6 (400,000)", s.samples),
           real_option("--samples-per-n", "Or samples for each coordinate", s.samples_per_n),
           count_option("--first-rep", "The number of the first replication (0)", s.first_rep),
           count_option("--seed", "The seed of the samples (0)", s.seed)}};
}

OptionGroup machine_options(Settings& s, bool with_backend) {
  OptionGroup group{
      "Machine",
      {enum_option<Precision>("--precision", "Of the inner steps; all else is float64 (f32)", s.precision),
       {"--threads", "N", "CPU threads; the results do not depend on it (every core)",
        [&s](const Argument& a) { s.threads = to_small_count(a); }},
       {"--device", "K", "Which GPU (0; under MPI, one for each rank)", [&s](const Argument& a) {
          s.device = to_small_count(a);
          s.pin_device = true;
        }}}};
  if (with_backend)
    group.options.push_back(text_option("--backend", "auto|cuda|cpu|reference",
                                        "auto takes a GPU if there is one and the work is worth it",
                                        s.backend));
  return group;
}

OptionGroup output_options(OutputFlags& output, bool resumable) {
  OptionGroup group{
      "Output",
      {switch_option("--json", "Print one JSON object instead of a table", output.json),
       switch_option("--quiet", "No progress bar or hints; warnings, and guesses about a file, stay",
                     output.quiet),
       text_option("--out", "DIR", "Write the results into this folder", output.files.path),
       switch_option("--force", "Replace the results that --out holds", output.files.force)}};
  output.files.checkpointed = resumable;
  if (!resumable) return group;
  group.options.push_back(
      switch_option("--resume", "Go on from the checkpoint in --out", output.files.resume));
  group.options.push_back(
      real_option("--checkpoint-seconds", "The time between checkpoints (10)", output.checkpoint_seconds));
  return group;
}

}  // namespace siadmm::cli

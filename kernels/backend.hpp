// The seam between the algorithm and the hardware. Each call is one phase of ADMM for a whole batch. A back
// end owns the memory, is given numbers, and decides nothing about the algorithm.
#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "kernels/drawn_table.hpp"
#include "kernels/math/array.hpp"
#include "kernels/math/moments.hpp"
#include "kernels/math/penalty.hpp"

namespace siadmm::kernels {

/// The hardware failed or is missing. The message says what to do.
class BackendError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The members of a batch: every variant (of the penalty's weight) of every replication. Member
/// variant * replications + r draws the samples of replication first_replication + r.
struct Batch {
  std::uint64_t seed = 0;
  std::uint64_t first_replication = 0;
  Index replications = 1;
  Index variants = 1;
  /// The replications of the whole study, of which this may be a part. Kernel shapes are chosen from this
  /// count, so a replication's bits do not depend on how the study was split.
  Index study_replications = 1;
  bool single_precision = true;  // of the Steppers; every other phase is float64
  /// Never take inner steps in blocks, which round differently. The bits of single steps never change.
  bool single_steps = false;

  Index members() const { return replications * variants; }
};

/// scale * factor * values, element by element. The factor is optional.
struct Term {
  double scale;
  Array values;
  Array factor = {};
};

inline constexpr int kMaxTerms = 4;

/// Compressed rows in host memory: row r has values[k] in columns[k], for starts[r] <= k < starts[r + 1].
struct SparseRows {
  Index cols;
  std::span<const int> starts;
  std::span<const int> columns;
  std::span<const double> values;

  Index rows() const { return std::ssize(starts) - 1; }
};

/// A sparse matrix in a back end's memory.
class SparseMatrix {
 public:
  virtual ~SparseMatrix() = default;

  /// out = scale * this * in, added to out if asked. in is not out.
  virtual void multiply(Array out, double scale, Array in, bool add) = 0;
};

class Backend {
 public:
  virtual ~Backend() = default;

  /// Zeros, which live as long as the back end.
  virtual Array allocate(Index rows, Index cols) = 0;
  virtual void write(Array to, const double* from) = 0;
  virtual void read(Array from, double* to) = 0;

  /// out = the sum of 1 to kMaxTerms terms, any of which may read out. With the next two, this forms a
  /// subproblem's target, updates the multiplier and averages.
  virtual void combine(Array out, std::span<const Term> terms) = 0;

  /// out = scale * matrix * in, or with the matrix transposed, added to out if asked. in is not out.
  virtual void multiply(Array out, double scale, Array matrix, bool transposed, Array in, bool add) = 0;

  /// A copy, which must not outlive the back end.
  virtual std::unique_ptr<SparseMatrix> upload(const SparseRows& rows) = 0;

  /// v = F diag(gain) F' v, where F is the recursion out_i = in_i + feedback_i * out_(i-1) and feedback_0 =
  /// 0. That is the inverse of a tridiagonal matrix, such as an AR(1) covariance.
  virtual void solve_tridiagonal(Array v, Array feedback, Array gain) = 0;

  /// v = the prox of step * penalty at v.
  virtual void prox(Array v, const Penalty& penalty, Array step) = 0;

  /// Adds scale * (a . b) to each member's entry in the row `totals`, summing in a fixed order.
  virtual void add_dot(Array totals, double scale, Array a, Array b) = 0;
  virtual void add_penalty(Array totals, const Penalty& penalty, Array v) = 0;
  /// Adds the weighted sum of a loss over each member's margins. The last two have one column.
  virtual void add_losses(Array totals, const LossFunction<double>& loss, Array margins, Array responses,
                          Array weights) = 0;

  /// The moments of a row of values, one for each variant. They are in `out` after the next wait().
  virtual void moments(Array values, double limit, std::span<Moments> out) = 0;

  /// Returns when all the work asked for is done. Only this and read() need to wait for a device.
  virtual void wait() = 0;

  /// The Stepper must not outlive the back end.
  virtual std::unique_ptr<Stepper> prepare(const Loop& loop) = 0;

  /// The samples of one subsequence under the batch's seed. The table must not outlive the back end.
  virtual std::unique_ptr<DrawnTable> draw_table(const GaussianSource& source, std::uint64_t subsequence) = 0;
};

/// What a back end would run on.
struct Hardware {
  bool available = false;
  std::string description;  // or why it is not available, and what to do
  double free_bytes = 0;
  int devices = 0;
  bool present = false;  // a card seems to be there, so the user should hear why if it is not available
  double float64_slowdown = 2;  // its float32 rate over its float64 rate
  Index multiprocessors = 0;    // of a card

  /// How many members of n coordinates keep it busy. A smaller batch takes about as long. `spread` says that
  /// their loop is Gaussian, with shifted steps and a scalar H, so that a member can use many
  /// multiprocessors.
  Index members_to_fill(Index n, bool spread) const {
    constexpr Index kOfAThread = 16;  // coordinates
    constexpr Index kOfAMultiprocessor = 512 * kOfAThread;
    const Index of_a_member = std::max(kOfAThread, spread ? n : std::min(n, kOfAMultiprocessor));
    return std::max<Index>(1, ceil_div(multiprocessors * kOfAMultiprocessor, of_a_member));
  }
};

struct Placement {
  int threads = 1;
  int device = 0;
};

/// A back end by name.
struct Provider {
  const char* name;
  bool runs_callbacks;
  Hardware (*probe)(int device);  // touches no other device
  std::unique_ptr<Backend> (*open)(const Batch& batch, const Placement& placement);
  int (*count_devices)() = [] { return 1; };  // opens none of them, and never throws
};

/// Every back end, present or not, fastest first.
std::span<const Provider> providers();

/// Makes the host's own vector code heed SIADMM_ISA before any back end is chosen.
void select_instruction_set();

/// The main memory that this process could still use.
inline double free_host_bytes() { return providers().back().probe(0).free_bytes; }

}  // namespace siadmm::kernels

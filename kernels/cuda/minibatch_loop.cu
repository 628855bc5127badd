#include "kernels/cuda/minibatch_loop.hpp"
#include "kernels/cuda/minibatch_segment.cuh"

namespace siadmm::kernels::cuda {
namespace {

/// A team takes a member through the whole slice.
template <class Real>
struct WholeMinibatchSlice {
  static constexpr int kMaxThreads = kSchedulers * kWarpSize;

  MinibatchData<Real> data;
  Slice slice;

  __device__ void operator()() const {
    const WarpTeam team(data.team);
    for_each_job(team, data.members(), [&](Index member) {
      const SegmentThread<Real, false> thread(data, member, team.rank());
      thread.load();
#pragma unroll 1
      for (Slice left = slice; left.steps > 0;) {
        const Minibatch step = data.rule.first_of(left);
        left = left.after(step.size);
        const SegmentSums<Real> own = thread.survey(step.first_sample);
        const SegmentSums<Real> whole = join_team(team, own);
        team.sync();  // before reading the others' state,
        StepCoefficients coefficients{};
        if (!data.response.is_plain()) {
          coefficients = data.coefficients_from_samples(team, step, member, whole, thread.truth_products());
          if (data.margins.are_awaited()) return;  // as the whole grid does
        } else if (member < data.members()) {
          coefficients = data.coefficients_for(step, member, whole,
                                               data.at_noise(MinibatchData<Real>::kNormals, member));
        }
        if (data.dense) thread.multiply_dense();
        team.sync();  // and before they change it
        thread.take_step(step, coefficients, share_carries<Real>(team, own, coefficients, {0, 0}));
      }
      thread.store();
    });
  }
};

/// What the launches of a long member leave for each other.
template <class Real>
struct SpanNotes {
  Index spans;
  SegmentSums<Real>* of_threads;
  SegmentSums<Real>* of_spans;
  Carries<double>* carries;        // of each span
  StepCoefficients* coefficients;  // of each member
  TruthProducts* products;         // of each span
};

/// Each warp takes the step that the last meeting worked out, and sums up its span for the next.
template <class Real>
struct SpanPass {
  static constexpr int kMaxThreads = kSchedulers * kWarpSize;

  MinibatchData<Real> data;
  SpanNotes<Real> notes;
  Minibatch step;  // of size 0 at the start of a slice
  Slice left;

  __device__ void operator()() const {
    const WarpTeam team(kWarpSize);
    const Index jobs = data.members() * notes.spans;
    for_each_job(team, jobs, [&](Index job) {
      if (job >= jobs) return;  // as the whole warp does
      const Index member = job / notes.spans;
      const SegmentThread<Real, true> thread(data, member, job % notes.spans * kWarpSize + team.rank());
      SegmentSums<Real>& own = notes.of_threads[job * kWarpSize + team.rank()];
      if (step.size == 0) {
        thread.load();
      } else {
        const StepCoefficients coefficients = notes.coefficients[member];
        const Carries<double> of_span = notes.carries[job];
        thread.take_step(
            step, coefficients,
            share_carries<Real>(team, own, coefficients,
                                {static_cast<Real>(of_span.backward), static_cast<Real>(of_span.forward)}));
      }
      if (left.steps == 0) return thread.store();
      const SegmentSums<Real> whole = join_team(team, own = thread.survey(left.first_sample));
      if (team.rank() == 0) notes.of_spans[job] = whole;
      if (data.spread == nullptr) return;
      const TruthProducts part = thread.truth_products();
      const TruthProducts products{team.sum(part.with_direction), team.sum(part.with_normals)};
      if (team.rank() == 0) notes.products[job] = products;
    });
  }
};

/// A warp joins a member's spans, a run of them in each thread, and tells each span its carries.
template <class Real>
struct SpanMeeting {
  static constexpr int kMaxThreads = kSchedulers * kWarpSize;

  MinibatchData<Real> data;
  SpanNotes<Real> notes;
  Minibatch step;

  __device__ SegmentSums<double> span(Index job) const {
    const SegmentSums<Real> s = notes.of_spans[job];
    return {s.decay, s.head, s.squares, s.cross, s.e_u, s.e_z, s.e_e};
  }

  __device__ Real noise_of(Index member) const {
    const Quad<Real> last = data.samples_of(member).template normals<Real>(
        step.first_sample * counters_per_sample(data.gaussians + 1) + data.gaussians / 4);
    const Index k = data.gaussians % 4;
    return k == 0 ? last[0] : k == 1 ? last[1] : k == 2 ? last[2] : last[3];
  }

  __device__ void operator()() const {
    const WarpTeam team(kWarpSize);
    for_each_job(team, data.members(), [&](Index member) {
      if (member >= data.members()) return;  // as the whole warp does
      const Index first = member * notes.spans + notes.spans * team.rank() / kWarpSize;
      const Index end = member * notes.spans + notes.spans * (team.rank() + 1) / kWarpSize;
      SegmentSums<double> run;
      for (Index job = first; job < end; ++job) run = run.joined_to(span(job));
      TruthProducts products;
      for (Index job = first; job < end && data.spread != nullptr; ++job) {
        products.with_direction += notes.products[job].with_direction;
        products.with_normals += notes.products[job].with_normals;
      }
      const SegmentSums<double> whole = join_team(team, run);
      const StepCoefficients coefficients =
          data.response.is_plain() ? data.coefficients_for(step, member, whole, noise_of(member))

                                   : data.coefficients_from_samples(team, step, member, whole, products);
      if (data.margins.are_awaited()) return;
      if (team.rank() == 0) notes.coefficients[member] = coefficients;
      Carries<double> flow = share_carries<double>(team, run, coefficients, {0, 0});
      for (Index job = end - 1; job >= first; --job) {
        notes.carries[job].backward = flow.backward;
        flow.backward = span(job).head + span(job).decay * flow.backward;
      }
      for (Index job = first; job < end; ++job) {
        notes.carries[job].forward = flow.forward;
        flow.forward =
            span(job).decay * flow.forward +
            span(job).last_feature(notes.carries[job].backward, coefficients.normals, coefficients.direction);
      }
    });
  }
};

template <class Real>
class MinibatchStepper final : public Stepper {
 public:
  MinibatchStepper(const MinibatchLoop& loop, const Site& site)
      : device_(site.device),
        shape_(loop),
        segments_(shape_.spans * shape_.team),
        members_(site.batch.members()),
        most_parts_(loop.source.response.is_plain() ? 0 : MinibatchShape::most_parts(site.batch)),
        most_samples_(MinibatchShape::most_samples(site.batch)) {
    const GaussianSource& source = loop.source;
    const Curvature& h = loop.curvature;
    const Index n = source.dimension();
    const Index slots = h.dense() ? Data::kSlots : shape_.spans == 1 ? Data::kCurved : Data::kNormals;
    const WhitenedTruth truth(source);
    const auto upload_unless_empty = [&](const std::vector<double>& values) {
      return values.empty()
                 ? nullptr
                 : tabulate(std::ssize(values), 1, [&](Index i, Index /*col*/) { return values[i]; });
    };
    data_ = {site.batch,
             loop.side,
             loop.rule,
             loop.iterate,
             loop.target,
             loop.sum,
             source.gaussians(),
             segments_,
             shape_.team,
             shape_.quads,
             source.intercept,
             source.noise_scale,
             static_cast<Real>(source.correlation),
             tabulate(source.gaussians(), 1,
                      [&](Index i, Index /*col*/) { return i == 0 ? 0 : source.correlation; }),
             tabulate(source.gaussians(), 1, [&](Index i, Index /*col*/) { return source.scale[i]; }),
             h.dense() ? tabulate(n, 4 * ceil_div(n, 4),
                                  [&](Index i, Index col) { return col < n ? h(i, col) : 0; })
                       : tabulate(n, 1, [&](Index i, Index /*col*/) { return h.diagonal(i); }),
             h.dense(),
             allocate<Quad<Real>>(slots * shape_.quads * members_ * segments_),
             source.response.as<Real>(),
             truth.axis,
             upload_unless_empty(truth.whitened),
             upload_unless_empty(truth.spread),
             {}};
    if (most_parts_ > 0) {
      data_.margins.planes = allocate<MarginPlane<Real>>(members_);
      data_.margins.sums = allocate<SlopeSums<double>>(members_ * most_parts_);
    }

    if (shape_.spans == 1) return;
    const Index jobs = members_ * shape_.spans;
    notes_ = {shape_.spans,
              allocate<SegmentSums<Real>>(jobs * kWarpSize),
              allocate<SegmentSums<Real>>(jobs),
              allocate<Carries<double>>(jobs),
              allocate<StepCoefficients>(members_),
              allocate<TruthProducts>(jobs)};
  }

  std::string shape() const override {
    return (std::ostringstream() << "threads " << shape_.team << ", quads " << shape_.quads << ", spans "
                                 << shape_.spans)
        .str();
  }

  void run(const Slice& slice) override {
    device_.make_current();
    if (shape_.spans == 1) return run_in_teams(slice);
    Launch for_spans = launch_for(members_ * shape_.spans, kWarpSize, device_.limits());
    for_spans.shared_bytes = Index{for_spans.threads} * shape_.quads * Index{sizeof(Quad<Real>)};
    launch(SpanPass<Real>{data_, notes_, {}, slice}, for_spans);
    for (Slice left = slice; left.steps > 0;) {
      const Minibatch step = data_.rule.first_of(left);
      left = left.after(step.size);
      launch_around_margins(SpanMeeting<Real>{data_, notes_, step}, step,
                            launch_for(members_, kWarpSize, device_.limits()));
      launch(SpanPass<Real>{data_, notes_, step, left}, for_spans);
    }
  }

 private:
  using Data = MinibatchData<Real>;

  /// The warps that draw a member's batch, or 0 if that is not worth two more launches.
  Index parts_of(const Minibatch& step) const {
    const Index parts = std::min(ceil_div(step.size, MinibatchShape::kSamplesOfAWarp), most_parts_);
    return parts > 1 || step.size > most_samples_ ? parts : 0;
  }

  /// Consecutive small batches share a launch.
  void run_in_teams(Slice left) const {
    const Launch size = launch_for(members_, shape_.team, device_.limits());
    while (left.steps > 0) {
      const Minibatch first = data_.rule.first_of(left);
      Slice rest = left.after(most_parts_ > 0 ? first.size : left.steps);
      while (rest.steps > 0 && parts_of(first) == 0 && parts_of(data_.rule.first_of(rest)) == 0)
        rest = rest.after(data_.rule.first_of(rest).size);
      const Slice part{left.first_step, left.steps - rest.steps, left.first_sample};
      launch_around_margins(WholeMinibatchSlice<Real>{data_, part}, first, size);
      left = rest;
    }
  }

  /// The kernel runs twice if the grid is to draw the step's margins: up to them, and then from the start.
  template <class Kernel>
  void launch_around_margins(Kernel kernel, const Minibatch& step, const Launch& size) const {
    MarginNotes<Real>& margins = kernel.data.margins;
    margins.parts = parts_of(step);
    launch(kernel, size);
    if (margins.parts == 0) return;
    for (Index first = 0; first < step.size; first += most_samples_) {
      Minibatch so_far = step;
      so_far.size = std::min(step.size, first + most_samples_);
      launch(DrawMargins<Real>{data_.batch, data_.side, data_.response, margins, so_far, first},
             launch_for(members_ * margins.parts, kWarpSize, device_.limits()));
    }
    margins.are_drawn = true;
    launch(kernel, size);
  }

  template <class T>
  T* allocate(Index count) {
    return buffers_.emplace_back(count * Index{sizeof(T)}).template as<T>();
  }

  /// Laid out [column][a thread's quad][thread], with zeros after `rows`.
  template <class Value>
  const Quad<Real>* tabulate(Index rows, Index cols, const Value& value) {
    std::vector<Quad<Real>> staged(cols * shape_.quads * segments_);
    for (Index col = 0; col < cols; ++col) {
      for (Index i = 0; i < rows; ++i) {
        Quad<Real>& quad =
            staged[(col * shape_.quads + i / 4 % shape_.quads) * segments_ + i / 4 / shape_.quads];
        quad[static_cast<int>(i % 4)] = static_cast<Real>(value(i, col));
      }
    }
    auto* table = allocate<Quad<Real>>(std::ssize(staged));
    upload(table, staged.data(), std::ssize(staged));
    return table;
  }

  const Device& device_;
  MinibatchShape shape_;
  Index segments_;
  Index members_;
  Index most_parts_;
  Index most_samples_;
  std::vector<Buffer> buffers_;
  Data data_{};
  SpanNotes<Real> notes_{};
};

}  // namespace

// Joining segments costs about as much as a quad, so a thread gets several of them before the team grows.
MinibatchShape::MinibatchShape(const MinibatchLoop& loop) {
  constexpr Index kUsualQuads = 8;
  const Index all = counters_per_sample(loop.source.normals());
  const bool is_long = loop.source.normals() > kMostInAWarp && !loop.curvature.dense();
  team =
      team_of_at_least(std::min<Index>(kWarpSize, ceil_div(all, loop.curvature.dense() ? 1 : kUsualQuads)));
  quads = static_cast<int>(is_long ? kUsualQuads : ceil_div(all, team));
  spans = ceil_div(all, Index{team} * quads);
}

Index MinibatchShape::most_parts(const Batch& batch) {
  constexpr Index kOfAMember = 2048;  // as many warps as a large card holds
  constexpr Index kOfAStudy = 8 * kOfAMember;
  return std::clamp<Index>(kOfAStudy / (batch.study_replications * batch.variants), 1, kOfAMember);
}

Index MinibatchShape::most_samples(const Batch& batch) {
  constexpr Index kOfAStudy = Index{1} << 28;  // an estimated 0.2 s in float64 on a consumer card
  return std::max(kSamplesOfAWarp, kOfAStudy / (batch.study_replications * batch.variants));
}

std::unique_ptr<Stepper> minibatch_stepper(const MinibatchLoop& loop, const Site& site) {
  if (site.batch.single_precision) return std::make_unique<MinibatchStepper<float>>(loop, site);
  return std::make_unique<MinibatchStepper<double>>(loop, site);
}

}  // namespace siadmm::kernels::cuda

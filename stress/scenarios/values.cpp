// Scenarios about tagged values and Vectors, which the scan reads while their owners change them.
#include <array>
#include <cstdint>
#include <mutex>
#include <optional>
#include <utility>

#include "stress/scenario.h"

namespace ftgc::stress {
namespace {

constexpr Encoding kNanBoxing{.mask = 0xFFFCULL << 48U, .tag = 0xFFFCULL << 48U};
using Boxed = TaggedRef<kNanBoxing>;

// It has the bits of an address, so a reader that misjudges it follows an edge that is not there.
Boxed decoy_of(const Object& object) {
  return Boxed::immediate(reinterpret_cast<std::uintptr_t>(&object));
}

struct Record : Object {
  // Each knows where its edges lead.
  struct Row {
    Row() = default;
    Row(const Ref<Record>& its_key, Boxed its_value)
        : key(its_key), value(std::move(its_value)), ids(sum_of_ids()) {}

    [[nodiscard]] Id sum_of_ids() const {
      return (key ? key->entry.id() : 0) +
             (value.is_object() ? value.get<Record>()->entry.id() : 0);
    }

    Field<Record> key;
    TaggedField<kNanBoxing> value;
    Id ids = 0;
    using Edges = ftgc::Edges<&Row::key, &Row::value>;
  };

  // A pause may come from here, while the Vector that held it is being emptied.
  ~Record() { safepoint(); }

  void require_intact() const {
    entry.id();
    for (const Row& row : rows) {
      require(row.ids == row.sum_of_ids(), "a reachable object lost an edge");
    }
  }

  Entry entry;
  Vector<Row> rows;
  AtomicTaggedField<kNanBoxing> shared;
  using Edges = ftgc::Edges<&Record::rows, &Record::shared>;
};

// Its only cycles pass through Vectors, so the scan frees none unless it reads those.
class ChangingVectors final : public Scenario {
 public:
  explicit ChangingVectors(Stage& on) : Scenario(on) {
    for (Drawer& drawer : drawers_) {
      for (Ref<Record>& record : drawer.records) record = make<Record>();
    }
  }

 private:
  struct Drawer {
    Mutex mutex;
    std::array<Ref<Record>, 24> records;
  };

  void step(Worker& worker) override {
    Random& random = worker.random;
    Drawer& drawer = random.pick(drawers_);
    const std::lock_guard lock(drawer.mutex);
    Ref<Record>& record = random.pick(drawer.records);
    record->require_intact();
    if (random.one_in(8)) {
      record = make<Record>();
    } else if (random.one_in(2)) {
      add_row(record, random);
    } else {
      std::optional<Detach> unattached;
      if (random.one_in(8)) unattached.emplace();
      rearrange(record->rows, random.pick(drawer.records)->rows, random);
    }
  }

  // What it puts in dies by its count, or in a cycle of its own, or in one with the record.
  static void add_row(const Ref<Record>& record, Random& random) {
    const Ref<Record> inner = make<Record>();
    if (random.one_in(2)) inner->rows.push_back({nullptr, random.one_in(2) ? inner : record});
    record->rows.push_back(random.one_in(2) ? Record::Row(inner, decoy_of(*record))
                                            : Record::Row(nullptr, inner));
  }

  void rearrange(Vector<Record::Row>& rows, Vector<Record::Row>& other, Random& random) {
    // Longer than the scan reads at once, and than a block that a thread caches.
    constexpr std::size_t kLong = 400;
    switch (random.below(7)) {
      case 0:
        swap(rows, other);
        swapped_.count();
        break;
      case 1:
        other = std::move(rows);
        break;
      case 2:
        other = rows;
        break;
      case 3:
        rows.clear();
        break;
      case 4:
        rows.reserve(rows.size() + 1 + random.below(4));
        break;
      case 5:
        rows.resize(random.one_in(16) ? kLong : random.below(8));
        break;
      default:
        if (!rows.empty()) rows.pop_back();
    }
  }

  Goal& swapped_ = stage.add_goal("Vectors are swapped", 20);
  std::array<Drawer, 8> drawers_;
};

// No lock orders anything here, so a load races with the drop of what it finds.
class SharedValues final : public Scenario {
 public:
  explicit SharedValues(Stage& on) : Scenario(on) {
    for (Ref<Record>& cell : cells_) cell = make<Record>();
  }

 private:
  void step(Worker& worker) override {
    Random& random = worker.random;
    Record& cell = *cells_[random.below(random.one_in(2) ? 2 : cells_.size())];
    Boxed value = random.one_in(3) ? decoy_of(cell) : make_value(random);
    std::optional<Detach> unattached;
    if (random.one_in(8)) unattached.emplace();
    const Boxed seen = cell.shared.load();
    require_intact(seen);
    switch (random.below(3)) {
      case 0:
        cell.shared = std::move(value);
        break;
      case 1:
        require_intact(cell.shared.exchange(std::move(value)));
        break;
      default:
        if (cell.shared.compare_and_set(seen, std::move(value))) replaced_.count();
    }
  }

  static Boxed make_value(Random& random) {
    const Ref<Record> record = make<Record>();
    record->shared = random.one_in(2) ? Boxed(record) : decoy_of(*record);
    return record;
  }
  static void require_intact(const Boxed& value) {
    const Record* record = value.get<Record>();
    if (record == nullptr) return;
    record->require_intact();
    const Boxed inner = record->shared.load();
    require(inner == value || inner == decoy_of(*record), "a reachable object lost an edge");
  }

  Goal& replaced_ = stage.add_goal("a value is replaced by compare_and_set", 20);
  std::array<Ref<Record>, 256> cells_;
};

}  // namespace

std::vector<ScenarioInfo> value_scenarios() {
  return {
      {"vectors",
       "Vectors of tagged values grow, shrink, move and are freed while a scan reads them",
       create<ChangingVectors>},
      {"atomic-values", "threads load and replace words that are references or immediates",
       create<SharedValues>},
  };
}

}  // namespace ftgc::stress

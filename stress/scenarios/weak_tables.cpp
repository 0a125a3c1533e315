// Weak dictionaries that threads share, while their keys, values and the tables themselves die.
#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "stress/scenario.h"

namespace ftgc::stress {
namespace {

// A text that is its own key. Some are cycles, and so wait for a collection.
struct Name : Object {
  Name(TailSpace<char> space, std::string_view text) : letters(std::move(space)) {
    std::ranges::copy(text, letters.begin());
  }
  ~Name() { std::ranges::fill(letters, '?'); }
  [[nodiscard]] std::string_view text() const { return {letters.data(), letters.size()}; }

  Entry entry;
  Field<Name> itself;
  Tail<char> letters;
  using Edges = ftgc::Edges<&Name::itself>;
};

class Interning final : public Scenario {
 public:
  using Scenario::Scenario;

  void check() override {
    for (AtomicField<Name>& name : *kept_) name = Ref<Name>();
    runtime.collect();
    require(names_->empty(), "an entry outlived its value");
  }

 private:
  static constexpr std::size_t kTexts = 64;
  struct Kept : Object, std::array<AtomicField<Name>, kTexts> {};

  Ref<Name> intern(const std::string& text, Random& random) {
    Ref<Name> made = make_with_tail<Name, char>(text.size(), text);
    if (random.one_in(4)) made->itself = made;
    Ref<Name> name = names_->get_or_insert(made->text(), made);
    (name == made ? added_ : found_).count();
    name->entry.id();
    require(name->text() == text, "a weak table gave the value of another key");
    return name;
  }

  void step(Worker& worker) override {
    Random& random = worker.random;
    const std::size_t number = random.below(random.one_in(2) ? 2 : kTexts);
    const std::string text = std::to_string(number);
    const Ref<Name> name = intern(text, random);
    const Ref<Name> kept = (*kept_)[number].exchange(random.one_in(4) ? name : nullptr);
    require(!kept || kept == name, "one key had two live values");
    std::optional<Detach> unattached;
    if (random.one_in(8)) unattached.emplace();
    require(names_->get(text) == name, "a live value lost its entry");
    unattached.reset();
    if (random.one_in(512)) {
      for (const auto& [key, value] : names_->snapshot()) {
        require(key == value->text(), "a snapshot gave a dead value");
      }
    }
    if (random.one_in(2)) mutate(worker);
  }

  const Ref<WeakValueDict<std::string_view, Name>> names_ =
      make<WeakValueDict<std::string_view, Name>>();
  const Ref<Kept> kept_ = make<Kept>();
  Goal& added_ = stage.add_goal("a text is interned anew", 2 * kTexts);
  Goal& found_ = stage.add_goal("a text is found");
};

// What a key leads to. It may refer to that key, to its table, and to the next key of a chain.
struct Note : Object {
  void finalize() const { entry.note_finalized(); }

  Entry entry;
  Field<Object> key, table, next;
  Id next_id = 0;
  using Edges = ftgc::Edges<&Note::key, &Note::table, &Note::next>;
};
using Notes = WeakKeyDict<Object, Note>;

Id id_of_key(const Ref<Object>& key) {
  const auto* leaf = exact_cast<Leaf>(key);
  return leaf != nullptr ? leaf->entry.id() : exact_cast<Node>(key)->entry.id();
}

class Ephemerons final : public Scenario {
 public:
  explicit Ephemerons(Stage& its_stage) : Scenario(its_stage) {
    for (AtomicField<Notes>& table : *tables_) table = make<Notes>();
  }

  void work(Worker& worker) override {
    const Attach attach(runtime);
    std::array<Chain, 8> chains;
    while (go_on(worker)) {
      Chain& chain = worker.random.pick(chains);
      if (chain.first) require_whole(chain);
      if (!chain.first || worker.random.one_in(4)) replace(chain, worker.random);
      step(worker);
    }
  }

 private:
  // It is held by its first key and its table alone.
  struct Chain {
    Ref<Notes> table;
    Ref<Object> first;
    std::size_t length = 0;
  };
  struct Tables : Object, std::array<AtomicField<Notes>, 2> {};

  static Ref<Object> make_key(Random& random) {
    return random.one_in(3) ? Ref<Object>(make<Leaf>()) : make<Node>();
  }

  static void require_whole(const Chain& chain) {
    Ref<Object> key = chain.first;
    for (std::size_t step = 0; step != chain.length; ++step) {
      const Ref<Note> note = chain.table->get(key);
      require(note != nullptr, "a live key lost its entry");
      require(!ledger::was_finalized(note->entry.id()), "the value of a live key was finalized");
      key = note->next;
      require(key && id_of_key(key) == note->next_id, "the value of a live key lost an edge");
    }
  }

  void replace(Chain& chain, Random& random) {
    if (chain.first && random.one_in(4)) {
      require(chain.table->erase(chain.first), "a live key's entry could not be erased");
    }
    // Another thread may drop the key while the table is garbage, or the other way about.
    if (chain.first && random.one_in(2)) random.pick(*orphans_) = std::move(chain.first);
    // The longest are too many for one pause.
    chain.length = random.one_in(64) ? 200 : 1 + random.below(4);
    chain.table = random.one_in(2) ? make<Notes>() : random.pick(*tables_).load();
    chain.first = make_key(random);
    Ref<Object> key = chain.first;
    for (std::size_t step = 1; step <= chain.length; ++step) {
      const Ref<Note> note = make<Note>();
      note->next = step == chain.length && random.one_in(2) ? chain.first : make_key(random);
      note->next_id = id_of_key(note->next);
      if (random.one_in(2)) note->key = key;
      if (random.one_in(2)) note->table = chain.table;
      chain.table->set(std::exchange(key, note->next), note);
    }
    made_.count();
  }

  void step(Worker& worker) override {
    Random& random = worker.random;
    if (random.one_in(64)) random.pick(*tables_) = make<Notes>();
    // It revives the keys, and so would keep a scan from ever validating them.
    if (random.one_in(256) && !awaits_scan()) {
      for (const auto& [key, note] : random.pick(*tables_).load()->snapshot()) {
        id_of_key(key);
        require(id_of_key(note->next) == note->next_id, "a snapshot gave a cleared value");
      }
    }
    mutate(worker);
  }

  struct Orphans : Object, std::array<AtomicField<Object>, 16> {};
  const Ref<Tables> tables_ = make<Tables>();
  const Ref<Orphans> orphans_ = make<Orphans>();
  Goal& made_ = stage.add_goal("a chain of entries is made", 64);
};

}  // namespace

std::vector<ScenarioInfo> weak_table_scenarios() {
  return {
      {"interning", "threads intern texts in one weak table, as the texts die", create<Interning>},
      {"ephemerons", "chains of entries whose values refer to their keys and tables",
       create<Ephemerons>, ask_for_shortest_pauses, true, 4},
  };
}

}  // namespace ftgc::stress

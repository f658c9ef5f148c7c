# A target for each table or set of figures in the manual. Delete runs/ after a change, as results there are used again.
DATA = $(or $(MONOBALL_DATA),$(error set MONOBALL_DATA to the folder of labelled data))
RUNS ?= runs
BENCHMARK = .venv/bin/python -m benchmarks
MONOBALL = .venv/bin/python -m pipeline
SCORE = .venv/bin/python $(DATA)/../score.py
KICKOFF = $(DATA)/clips/kickoff.mp4
MOMENTS = $(RUNS)/moments/default
PENALTIES = $(patsubst $(MONOBALL_DATA)/%.mp4,$(RUNS)/%.track.csv,$(wildcard $(MONOBALL_DATA)/penalties/test/*.mp4))
PASSES = $(patsubst $(MONOBALL_DATA)/%.mp4,$(RUNS)/%.track.csv,$(wildcard $(MONOBALL_DATA)/passes/*.mp4))
BOXES = attack counter_attack cuts_free_kick ntsc shadow_50fps wrong_frame_count
TABLES = $(addprefix table-,ball players passes corners 3d flights cameras trackers copies suspects detector demo speed live length)

.PHONY: $(TABLES)
$(TABLES): .venv/.installed

table-ball: $(RUNS)/clips/kickoff.track.csv
	$(BENCHMARK).moments $(DATA)/moments/test --variants all --out $(RUNS)/moments
	$(SCORE) ball $(DATA)/clips/kickoff.labels.csv $<

table-players: $(RUNS)/clips/kickoff.track.csv
	$(MONOBALL) run $(KICKOFF) --no-video --no-hindsight --out $(RUNS)/online/kickoff.mp4
	$(SCORE) people $(DATA)/clips/kickoff.people.csv $(RUNS)/clips/kickoff.observations.jsonl
	$(SCORE) people $(DATA)/clips/kickoff.people.csv $(RUNS)/online/kickoff.observations.jsonl

table-passes: $(PASSES)
	$(SCORE) passes $(DATA)/passes $(RUNS)/passes

table-corners: $(BOXES:%=$(RUNS)/clips/%.track.csv)
	$(BENCHMARK).corners
	$(BENCHMARK).planted_corners $(RUNS)/clips $(BOXES:%=$(DATA)/clips/%.mp4)

table-3d: $(PENALTIES) $(RUNS)/clips/kickoff.track.csv $(MOMENTS)
	$(SCORE) spot $(DATA)/penalties/test $(RUNS)/penalties/test
	$(BENCHMARK).gravity $(MOMENTS)/*.track.csv $(RUNS)/clips/kickoff.track.csv
	$(BENCHMARK).whole_pitch --count 2 --out $(RUNS)/whole_pitch

table-flights:
	$(BENCHMARK).flights $(DATA)/flights
	$(BENCHMARK).flights $(DATA)/flights --fit
	$(BENCHMARK).flights $(DATA)/issia

table-cameras:
	$(MONOBALL) calibrate $(DATA)/pitch/val --out $(RUNS)/val
	$(SCORE) camera $(DATA)/pitch/val $(RUNS)/val
	$(BENCHMARK).cameras $(DATA)/views/*.mp4 --out $(RUNS)/views
	$(BENCHMARK).viewpoints --count 30 --seed 500
	$(BENCHMARK).pitch_sizes

table-trackers:
	$(BENCHMARK).trackers $(DATA)/scenes --real $(DATA)/issia --simulated 0 --out $(RUNS)/trackers

table-copies:
	$(BENCHMARK).copies screen $(DATA)/moments/fit --work $(RUNS)/screen
	$(BENCHMARK).copies 6k $(DATA)/moments/test --work $(RUNS)/6k

table-suspects: $(MOMENTS)
	$(BENCHMARK).suspects $(MOMENTS)
	$(BENCHMARK).clicks $(DATA)/moments/test $(MOMENTS)

table-detector:
	$(MONOBALL) detect $(DATA)/detect/val --out $(RUNS)/detections.json
	$(SCORE) detect $(DATA)/detect/val.json $(RUNS)/detections.json
	$(BENCHMARK).hard_places $(DATA)/detect/val.json

table-demo:
	for seed in 1 2 3 4 5 6 7 8 9 10; do $(MONOBALL) demo --seed $$seed --out $(RUNS)/demo || exit; done

table-speed: $(RUNS)/release $(RUNS)/broadcast.mp4 $(RUNS)/goals.mp4
	$(BENCHMARK).speed $(RUNS)/broadcast.mp4 --part 1080p cores --release $<
	$(BENCHMARK).speed $(DATA)/moments/fit/top_corner.mp4 --part 1080p start-up --release $<
	$(BENCHMARK).speed $(RUNS)/goals.mp4 --part 6k
	$(BENCHMARK).stages $(RUNS)/broadcast.mp4

table-live:
	$(BENCHMARK).live $(KICKOFF) --seconds 60
	$(BENCHMARK).live $(KICKOFF) --cores 1

table-length:
	$(BENCHMARK).whole_match $(KICKOFF) --short 0.5 --long 5

$(RUNS)/%.track.csv: | .venv/.installed
	$(MONOBALL) run $(DATA)/$*.mp4 --out $(RUNS)/$*.mp4 --no-video

$(MOMENTS): | .venv/.installed
	$(BENCHMARK).moments $(DATA)/moments/test --out $(RUNS)/moments

$(RUNS)/broadcast.mp4: | .venv/.installed
	$(BENCHMARK).broadcast $(KICKOFF) $(DATA)/moments/test/*.mp4 $(DATA)/chances/*.mp4 $(DATA)/clips/cuts_*.mp4 --out $@

$(RUNS)/goals.mp4: | .venv/.installed
	$(BENCHMARK).broadcast $(DATA)/moments/test/*.mp4 --out $@

$(RUNS)/release:
	git clone -q . $@ && git -C $@ checkout -q a50141b

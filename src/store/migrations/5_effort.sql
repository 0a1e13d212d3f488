-- The reasoning effort that was chosen for a session.
ALTER TABLE sessions ADD COLUMN effort TEXT;
